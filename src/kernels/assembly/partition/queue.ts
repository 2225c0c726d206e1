// A binary max-heap of vertices, whose keys can change.
import { take, Vector, zeros } from "./arena";

@unmanaged
export class Queue {
  size: i32;
  /** By place, from 1 up. */
  keys: Vector<i64>;
  vertices: Vector<i32>;
  /** By vertex; 0 for one that is not queued. */
  places: Vector<i32>;

  static create(capacity: i32): Queue {
    const queue = changetype<Queue>(take(offsetof<Queue>()));
    queue.keys = zeros<i64>(capacity + 2);
    queue.vertices = zeros<i32>(capacity + 2);
    queue.places = zeros<i32>(capacity + 1);
    return queue;
  }

  clear(): void {
    for (; this.size > 0; this.size--) this.places[this.vertices[this.size]] = 0;
  }

  /** Adds a vertex, or changes its key. */
  put(vertex: i32, key: i64): void {
    const place = this.places[vertex];
    this.settle(place == 0 ? ++this.size : place, vertex, key);
  }

  pop(): i32 {
    const top = this.vertices[1];
    const last = this.size--;
    if (last > 1) this.settle(1, this.vertices[last], this.keys[last]);
    this.places[top] = 0;
    return top;
  }

  private settle(hole: i32, vertex: i32, key: i64): void {
    const keys = this.keys;
    const size = this.size;
    let place = hole;
    for (; place > 1 && keys[place >> 1] < key; place >>= 1) {
      this.write(place, this.vertices[place >> 1], keys[place >> 1]);
    }
    for (let child = 2 * place; child <= size; child = 2 * place) {
      child += <i32>(child < size) & <i32>(keys[child + 1] > keys[child]);
      if (keys[child] <= key) break;
      this.write(place, this.vertices[child], keys[child]);
      place = child;
    }
    this.write(place, vertex, key);
  }

  @inline
  private write(place: i32, vertex: i32, key: i64): void {
    this.keys[place] = key;
    this.vertices[place] = vertex;
    this.places[vertex] = place;
  }
}
