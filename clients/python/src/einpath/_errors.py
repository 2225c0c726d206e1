class EinpathError(Exception):
    """Every error that einpath raises on purpose. Match on `code`; messages may change."""

    def __init__(self, code: str, message: str) -> None:
        # Both go to the base class, so that the error survives pickling.
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message
