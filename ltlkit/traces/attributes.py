"""The attributes of an event log that rules may be about, and what each is good for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Attribute:
    """A column beside the events. Its values are in the sample's `Readings`."""

    name: str
    events: tuple[str, ...]
    """The events at which it takes more than one value."""
    is_of_the_case: bool = False
    """Whether all events of a case have the same value."""
    is_a_quantity: bool = False
    """Whether it gets thresholds, as in `amount > 1000`."""
    is_a_category: bool = False
    """Whether it is tested for single values, as in `region == 'eu'`."""
    may_name_people: bool = False
    """Whether it is compared between events, as in `user != latest(user, submit)`."""
