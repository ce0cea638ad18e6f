"""The errors of the wire."""

from siterack.protocol.base import Reply

ERRORS: dict[str, tuple[int, str]] = {
    "not-json": (-32700, "Send one frame of UTF-8 JSON."),
    "bad-request": (-32600, "Send one JSON-RPC 2.0 request object with jsonrpc, id, method and named params."),
    "unknown-method": (-32601, "Call rpc.discover for the list of methods."),
    "bad-params": (-32602, "Correct the parameters; rpc.discover describes them."),
    "internal": (-32603, "This is a defect in siterack. The daemon's journal has the details."),
    "out-of-limits": (-32001, "Stay inside the limits, or have [limits] in the configuration changed."),
    "latched": (-32002, "Remove the cause that the status names, then reset."),
    "busy": (-32003, "Wait, and try again."),
    "unavailable": (-32004, "See the status for what is missing. The daemon keeps trying by itself."),
    "not-found": (-32005, "Check the id or name against the list."),
    "wrong-state": (-32006, "Get the job to see its state."),
    "job-refused": (-32007, "Correct the job or the library, and check it with a dry run."),
    "key-reused": (-32008, "Use a new key for each different request."),
    "leased": (-32009, "Wait for the lease to end, or ask its holder."),
    "forbidden": (-32010, "Ask the administrator for a key with a higher role."),
    "storage": (-32011, "Free space on the daemon's disk, then reset."),
    "too-late": (-32012, "Look at the rack's state, and try again."),
}
"""Each error's word, with its JSON-RPC code and its usual remedy."""


class ErrorData(Reply):
    """The `data` of a JSON-RPC error."""

    error: str
    """A stable word, such as "out-of-limits"."""
    remedy: str


class RpcError(Exception):
    """The daemon refused a request. `error` is a stable word, `code` the JSON-RPC code, `remedy` what to do."""

    def __init__(self, error: str, message: str, remedy: str | None = None, code: int | None = None) -> None:
        super().__init__(message)
        usual_code, usual_remedy = ERRORS.get(error, ERRORS["internal"])
        self.error = error
        self.message = message
        self.code = code or usual_code
        self.remedy = remedy or usual_remedy
