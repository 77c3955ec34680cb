"""What all the jobs that use one endpoint know of it."""

from dataclasses import dataclass, field

from vetocore.llm.dialect import Dialect


@dataclass
class EndpointState:
    """What has been learnt of an endpoint: its dialect, and when it last answered.

    Jobs share this across threads. A lost update costs one more refused call, so there is no lock.

    `answered` names the kinds of task that the endpoint has taken. `last_reply` is by the monotonic clock.
    """

    dialect: Dialect = field(default_factory=Dialect)
    answered: set[str] = field(default_factory=set)
    last_reply: float = float("-inf")
