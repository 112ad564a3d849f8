from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class StaticSynapse:
    weight: float = 0.0
    delay: float = 0.0
