"""Who does the work on the site: a person, or on a simulated site the simulator."""

from dataclasses import asdict, dataclass

from siterack.daemon.rack.hand import HandPose
from siterack.daemon.rack.interlock import RackFault
from siterack.daemon.rack.operator import Operator
from siterack.daemon.rack.setup import Setup
from siterack.drivers.errors import DeviceError
from siterack.drivers.sim.control import SimControl


@dataclass(frozen=True)
class SiteWork:
    operator: Operator
    simulator: SimControl | None = None
    needs_person: bool = True
    """False on a simulated site that does without prompts."""

    def do(self, text: str, setup: Setup | None, pose: HandPose) -> None:
        """Return when what `text` says is done, which brings about `setup` and `pose`."""
        if self.needs_person:
            self.operator.send_in(text)
        if setup:
            self.assume(setup)
        if pose.known():
            self._tell_simulator("place", **pose.known())

    def assume(self, setup: Setup) -> None:
        """The site is said to be set up so already."""
        self._tell_simulator("arrange", setup=asdict(setup))

    def _tell_simulator(self, method: str, **params: object) -> None:
        if not self.simulator:
            return
        try:
            self.simulator.call(method, **params)
        except (OSError, ValueError) as error:
            lost = DeviceError("simulator", f"The simulator failed: {error}", "Start it again, and the daemon with it.")
            raise RackFault(None, lost) from error
