"""An emulated board that runs one firmware image."""

import struct

import numpy as np

from evsense_models import VerificationError
from evsense_models.host import import_extra
from evsense_models.signals import Ints

from .counter import CycleCounter
from .image import FLASH, MAILBOX, RAM, Image

CAPACITY = 1 << 16  # events in one job

_JOB = struct.Struct("<7I")
BEAT_COUNT = MAILBOX + _JOB.size - 4
BEATS = MAILBOX + _JOB.size + 8 * CAPACITY
_FLASH_BYTES = 1 << 16
_RAM_BYTES = 1 << 20
_RETURN = FLASH - 4
_STACK_BYTES = 1 << 12
_PAINT = b"\xa5"


def job_bytes(
    delta: Ints,
    value: Ints,
    *,
    setup: tuple[int, int] = (0, 0),
    batch: int = 1,
    gap: int | None = None,
) -> bytes:
    """The bench's mailbox for one job.

    Args:
        delta: Samples from the previous event to each of these.
        value: Their codes.
        setup: The rate and the codes per millivolt. If given, the firmware is started afresh.
        batch: The events for each interrupt.
        gap: If given, the firmware is flushed after these events, and this many samples are missed.
    """
    header = _JOB.pack(*setup, len(delta), batch, gap is not None, gap or 0, 0)
    return header + np.column_stack([delta, value]).astype("<u4").tobytes()


class Machine:
    """Runs jobs, and keeps the firmware's state from one to the next."""

    def __init__(self, image: Image, wait_states: int) -> None:
        unicorn = import_extra("unicorn", "firmware")
        if image.cpu == "cortex-m3":
            arm = unicorn.arm_const
            # UC_MODE_MCLASS would select a Cortex-M33 instead.
            self._emulator = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
            self._emulator.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M3)
            self._registers = {arm.UC_ARM_REG_SP: MAILBOX, arm.UC_ARM_REG_LR: _RETURN | 1}
        else:
            riscv = unicorn.riscv_const
            self._emulator = unicorn.Uc(unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32)
            self._registers = {riscv.UC_RISCV_REG_SP: MAILBOX, riscv.UC_RISCV_REG_RA: _RETURN}
        self._emulator.mem_map(0, _FLASH_BYTES, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        self._emulator.mem_map(RAM, _RAM_BYTES, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
        self._emulator.mem_write(FLASH, image.flash)
        # Fill the RAM with a pattern. What is left of it shows how deep the stack has been, and
        # code that relies on zeroed memory will fail.
        self._emulator.mem_write(RAM, _PAINT * (MAILBOX - RAM))
        self._counter = CycleCounter(self._emulator, image, wait_states)
        self._entry, self._fault = image.entry, unicorn.UcError

    def run(self, job: bytes) -> tuple[int, int, Ints]:
        """Run a job. Gives the handler's cycles, the other cycles, and the beats modulo 2^32."""
        cycles = self.execute(job)
        count = int.from_bytes(self.read(BEAT_COUNT, 4), "little")
        return *cycles, np.frombuffer(self.read(BEATS, 4 * count), "<u4").astype(np.int64)

    def execute(self, job: bytes) -> tuple[int, int]:
        """Fill the mailbox and run the bench. Gives the handler's cycles and the other cycles."""
        self._emulator.mem_write(MAILBOX, job)
        for register, value in self._registers.items():
            self._emulator.reg_write(register, value)
        try:
            self._emulator.emu_start(self._entry, _RETURN)
        except self._fault as fault:
            raise VerificationError(f"the firmware crashed: {fault}") from fault
        return self._counter.take()

    def read(self, address: int, size: int) -> bytes:
        """The bytes at an address."""
        return bytes(self._emulator.mem_read(address, size))

    @property
    def stack_bytes(self) -> int:
        """The deepest stack so far, the bench's own frame included."""
        stack = self._emulator.mem_read(MAILBOX - _STACK_BYTES, _STACK_BYTES)
        return -(-len(stack.lstrip(_PAINT)) // 4) * 4
