# mypy: ignore-errors
# ruff: noqa: F821
"""PIO programs. Their bodies are assembler, whose names only `asm_pio` knows."""

import rp2

# Cycles that `emit` spends besides its two delay loops' counts.
ON_CYCLES = 2
OFF_CYCLES = 4


@rp2.asm_pio(sideset_init=rp2.PIO.OUT_LOW)
def emit() -> None:
    """Takes a count, an on time and an off time. X holds the pulses not yet ended."""
    pull()
    mov(x, osr)
    pull()
    mov(isr, osr)
    pull()
    wrap_target()
    mov(y, isr).side(1)
    label("on")
    jmp(y_dec, "on")
    jmp(x_dec, "ended").side(0)  # one instruction, so that the edge and the count never disagree
    label("ended")
    jmp(not_x, "done")
    mov(y, osr)
    label("off")
    jmp(y_dec, "off")
    wrap()
    label("done")
    push()
    label("halt")
    pull()
    jmp("halt")


@rp2.asm_pio()
def count() -> None:
    """Counts X down from zero, once for each pulse that has ended on the input pin."""
    wait(1, pin, 0)
    wait(0, pin, 0)
    jmp(x_dec, "counted")
    label("counted")
    nop()


# Cycles from one look at the pin to the next, in `count_filtered`.
LOOK_CYCLES = 2


@rp2.asm_pio()
def count_filtered() -> None:
    """Counts X down for each low pulse. Takes a number n: a level counts once n + 1 looks in a row have found it.

    It begins by waiting for the high level, so that a pulse which is already under way is not counted.
    """
    pull()
    wrap_target()
    label("await_high")
    wait(1, pin, 0)
    mov(y, osr)
    label("look_high")
    jmp(pin, "still_high")
    jmp("await_high")
    label("still_high")
    jmp(y_dec, "look_high")
    label("await_low")
    wait(0, pin, 0)
    mov(y, osr)
    label("look_low")
    jmp(pin, "await_low")
    jmp(y_dec, "look_low")
    jmp(x_dec, "await_high")
    wrap()
