"""The RP2040's PIO (data sheet, chapter 3), as far as the firmware's programs use it.

The programs are really run, instruction by instruction; only a counting loop is taken in one stride.
"""

import types
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from calorig.sim.gpio import Gpio
from calorig.sim.timeline import Timeline

_WORD = 0xFFFFFFFF
_FIFO = 4
_SYSTEM_HZ = 125_000_000
_NAMES = ("x", "y", "isr", "osr", "pin", "x_dec", "y_dec", "not_x")
_REGISTERS = {1: "x", 2: "y", 6: "isr", 7: "osr"}


@dataclass
class Instruction:
    name: str
    operands: tuple[Any, ...]
    side_level: int | None = None

    def side(self, level: int) -> "Instruction":
        self.side_level = level
        return self

    def meets_the_outside(self) -> bool:
        return self.side_level is not None or self.name in ("push", "pull", "wait") or "pin" in self.operands


@dataclass
class Program:
    code: list[Instruction] = field(default_factory=list)
    labels: dict[str, int] = field(default_factory=dict)


def asm_pio(**settings: int) -> Callable[[types.FunctionType], Program]:
    def assemble(body: types.FunctionType) -> Program:
        program = Program()

        def add(name: str, *operands: Any) -> Instruction:
            program.code.append(Instruction(name, operands))
            return program.code[-1]

        def label(name: str) -> None:
            program.labels[name] = len(program.code)

        names: dict[str, Any] = {name: name for name in _NAMES}
        names |= {name: partial(add, name) for name in ("jmp", "wait", "push", "pull", "mov", "nop")}
        names |= {"label": label, "wrap": partial(label, " wrap"), "wrap_target": partial(label, " target")}
        types.FunctionType(body.__code__, names)()
        program.labels = {" target": 0, " wrap": len(program.code)} | program.labels
        return program

    return assemble


class StateMachine:
    def __init__(self, timeline: Timeline, gpio: Gpio) -> None:
        self._timeline = timeline
        self._gpio = gpio
        self._registers = dict.fromkeys(_REGISTERS.values(), 0)
        self._program = Program()
        self._tx: deque[int] = deque()
        self._rx: deque[int] = deque()
        self._heard: set[int] = set()
        self._pc = self._cycle_us = self._in_pin = self._side_pin = 0
        self._active = self._stalled = False
        self._due_us = self._left_us = 0
        self._turn = 0  # an event from before the last stop is void
        self._jmp_pin = 0
        self._marked_x: int | None = None

    def init(
        self, program: Program, freq: int, in_base: Any = None, sideset_base: Any = None, jmp_pin: Any = None
    ) -> None:
        if _SYSTEM_HZ % freq or _SYSTEM_HZ // freq > 65535 or 1_000_000 % freq:
            raise ValueError("freq is out of range, or needs a fractional divider")
        self.active(0)
        self._program, self._cycle_us, self._pc, self._left_us = program, 1_000_000 // freq, 0, 0
        self._tx.clear()
        self._rx.clear()
        self._marked_x = None
        if jmp_pin is not None:
            self._jmp_pin = jmp_pin.number
        if sideset_base is not None:
            self._side_pin = sideset_base.number
            self._gpio.drive(self._side_pin, 0)
        if in_base is not None:
            self._in_pin = in_base.number
            if self._in_pin not in self._heard:
                self._heard.add(self._in_pin)
                self._gpio.listen(self._in_pin, lambda level: self._wake())
                self._gpio.tallies[self._in_pin].append(self)

    def active(self, on: int) -> None:
        if on and not self._active:
            self._schedule(self._left_us)
        elif self._active and not on:
            self._turn += 1
            self._left_us, self._stalled = max(0, self._due_us - self._timeline.now_us), False
        self._active = bool(on)

    def put(self, value: int) -> None:
        if len(self._tx) == _FIFO:
            raise RuntimeError("put() would block for ever")
        self._tx.append(value & _WORD)
        self._wake()

    def get(self) -> int:
        return self._rx.popleft()

    def rx_fifo(self) -> int:
        return len(self._rx)

    def exec(self, word: int) -> None:
        opcode, target = word >> 13, _REGISTERS.get(word >> 5 & 7, "")
        if opcode == 0b111:
            self._registers[target] = word & 0x1F
        elif opcode == 0b101:
            self._registers[target] = self._registers[_REGISTERS[word & 7]]
        elif word == 0x8000:
            self._execute(Instruction("push", ()))
        else:
            raise NotImplementedError(f"PIO instruction {word:04x}")

    def mark(self) -> None:
        self._marked_x = self._registers["x"]

    def repeat(self, times: int) -> None:
        if self._active and self._marked_x is not None:
            self._registers["x"] = (self._registers["x"] + times * (self._registers["x"] - self._marked_x)) & _WORD

    def _wake(self) -> None:
        if self._stalled:
            self._stalled = False
            self._run(self._turn)

    def _schedule(self, delay_us: int) -> None:
        self._due_us = self._timeline.now_us + delay_us
        self._timeline.after(delay_us, partial(self._run, self._turn))

    def _run(self, turn: int) -> None:
        """Run up to the next instruction that shows outside, which has to wait for its own time."""
        if turn != self._turn:
            return
        code, labels = self._program.code, self._program.labels
        cycles = 0
        while True:
            instruction = code[self._pc]
            if cycles and instruction.meets_the_outside():
                self._schedule(cycles * self._cycle_us)
                return
            if instruction.side_level is not None:
                self._gpio.drive(self._side_pin, instruction.side_level)
            here = self._pc
            self._pc = labels[" target"] if here + 1 == labels[" wrap"] else here + 1
            if instruction.name == "jmp":
                cycles += self._jump(here, *instruction.operands)
            elif self._execute(instruction):
                cycles += 1
            else:
                self._pc, self._stalled = here, True
                return

    def _jump(self, here: int, *operands: str) -> int:
        """Returns the cycles taken."""
        condition, target = operands[0] if len(operands) == 2 else "", self._program.labels[operands[-1]]
        taken = not condition or (condition == "not_x" and self._registers["x"] == 0)
        if condition == "pin":
            taken = bool(self._gpio.levels[self._jmp_pin])
        if condition.endswith("_dec"):
            count = self._registers[condition[0]]
            if target == here:
                self._registers[condition[0]] = _WORD
                return count + 1
            self._registers[condition[0]], taken = count - 1 & _WORD, count != 0
        if taken:
            self._pc = target
        return 1

    def _execute(self, instruction: Instruction) -> bool:
        """False if it stalls."""
        name, operands, registers = instruction.name, instruction.operands, self._registers
        if name == "mov":
            registers[operands[0]] = registers[operands[1]]
        elif name == "wait":
            return bool(self._gpio.levels[self._in_pin + operands[2]] == operands[0])
        elif name == "pull":
            if not self._tx:
                return False
            registers["osr"] = self._tx.popleft()
        elif name == "push":
            if len(self._rx) == _FIFO:
                return False
            self._rx.append(registers["isr"])
            registers["isr"] = 0
        return True
