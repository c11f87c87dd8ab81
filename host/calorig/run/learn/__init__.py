"""Learning a type of meter: measuring what a run would otherwise assume. docs/meters.md explains the method."""

from calorig.run.learn.learner import learn
from calorig.run.learn.profile_file import prepare, profile_text, save
from calorig.run.learn.result import Learnt

__all__ = ["Learnt", "learn", "prepare", "profile_text", "save"]
