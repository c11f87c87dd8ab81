"""The count that a state machine keeps in its X register."""

import rp2

# Instructions for StateMachine.exec(), which would assemble text anew at every call.
_CLEAR_X = 0xE020  # set x, 0
_X_TO_ISR = 0xA0C1  # mov isr, x
_PUSH = 0x8000  # push noblock


def start_from_zero(machine: rp2.StateMachine) -> None:
    machine.exec(_CLEAR_X)
    machine.active(1)


def read_x(machine: rp2.StateMachine) -> int:
    while machine.rx_fifo():
        machine.get()
    machine.exec(_X_TO_ISR)
    machine.exec(_PUSH)
    return int(machine.get())


def counted(machine: rp2.StateMachine) -> int:
    """PIO can only count down."""
    return -read_x(machine) & 0xFFFFFFFF
