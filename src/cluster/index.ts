export { RedisExecutor, type RedisExecutorOptions } from "./executor.js";
