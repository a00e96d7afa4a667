"""SPICE's frame names and ids: looking them up, and choosing them for histories to be written."""

import re
import zlib
from collections.abc import Iterable
from typing import TypeAlias

from attitude.advice import either, keyword
from attitude.errors import AttitudeError, FrameError, counted, warn
from attitude.formats.ck import built_in_frames
from attitude.formats.ck.text_kernels import KERNELS, KernelPool
from attitude.geometry import Rotation
from attitude.geometry.frames import RENAME_FRAMES, Tag, frame_key, same_frame
from attitude.history import AttitudeHistory

_CK_CLASS = 3
NAME_LENGTH = 26
"""The longest name for which FRAME_<name> is a valid variable."""


def as_id(value: object) -> int | None:
    """Return the id that a number, or text such as "-82000", stands for."""
    text = str(value).strip()
    is_whole = re.fullmatch(r"[+-]?\d{1,10}", text, re.ASCII)
    return int(text) if is_whole and abs(int(text)) < 2**31 else None


def name_of(code: int, pool: KernelPool) -> str | None:
    name = built_in_frames.NAMES.get(code) or pool.first(f"FRAME_{code}_NAME")
    return name if isinstance(name, str) and name.strip() else None


def code_of(name: str, pool: KernelPool) -> int | None:
    wanted = name.strip().upper()
    if not (name.isascii() and re.fullmatch(rf"[!-~]{{1,{NAME_LENGTH}}}", wanted)):
        return None
    return built_in_frames.CODES.get(wanted) or pool.integer(f"FRAME_{wanted}")


def safe_name(tag: str) -> str:
    """Only letters, digits and _+-. so that no name adds a keyword to a frame kernel."""
    return re.sub(r"[^A-Z0-9_+.-]+", "_", tag.strip().upper())[:NAME_LENGTH]


def frame_integer(code: int, item: str, pool: KernelPool) -> int | None:
    """A frame's CLASS, CLASS_ID or CENTER, which is set under its id or else under its name."""
    value = pool.integer(f"FRAME_{code}_{item}")
    if value is None and (name := name_of(code, pool)):
        return pool.integer(f"FRAME_{name}_{item}")
    return value


def instrument_of(code: int | None, pool: KernelPool) -> int | None:
    """The id under which C-kernels hold a frame's attitude, if it is that class of frame."""
    if code is None or frame_integer(code, "CLASS", pool) != _CK_CLASS:
        return None
    return frame_integer(code, "CLASS_ID", pool)


def instrument_name(instrument: int, pool: KernelPool) -> str | None:
    """The name of the frame that an instrument's attitude defines."""
    # A frame's own id is nearly always its instrument's.
    if instrument_of(instrument, pool) == instrument:
        return name_of(instrument, pool)
    for code in map(int, pool.matching(r"FRAME_(-?\d{1,10})_NAME")):
        if instrument_of(code, pool) == instrument:
            return name_of(code, pool)
    return None


Instruments: TypeAlias = int | str | Iterable[int | str]

INSTRUMENT = keyword("instrument")
OWN_CLOCK = -999
"""The clock of the ids that we make up, -999000 to -999999."""
_MOVING_IDS = range(1000 * OWN_CLOCK, 1000 * OWN_CLOCK - 1000, -1)
_FIXED_IDS = range(1_400_000, 2_000_000)
"""NAIF leaves these to users. A fixed frame needs no clock."""

_LINK_IT = "To relate it, add a link to one that SPICE knows; an identity, if the two are the same."
_INVERT_IT = (
    " If TO is one of SPICE's own frames, write the inverse instead, with "
    + either(python="~history", shell="--invert")
    + "."
)
_RENAME_IT = (
    "If it is the very same as one that SPICE knows, rename it first, as with "
    + either(python=".with_frames('J2000', ...)", shell="--rename-frame OLD=J2000")
    + ", or give its frame kernel in "
    + KERNELS
    + "."
)


class FrameIds:
    """An instrument and a base frame for each history, and the frames that SPICE does not know.

    `fixed` is given for a frame graph: its other links. All must lead away from the root.
    """

    def __init__(
        self,
        histories: list[AttitudeHistory],
        instrument: Instruments | None,
        pool: KernelPool,
        fixed: list[Rotation] | None = None,
    ) -> None:
        self._pool = pool
        self.tags: dict[int, str] = {}
        """The tag behind each id that has no frame in SPICE or in the kernels given."""
        self.needs_definitions = False
        """Whether the C-kernel uses an id or a base frame that only a new frame kernel explains."""
        asked = _asked(histories, instrument, pool)
        for history, code in zip(histories, asked, strict=True):
            if same_frame(history.from_frame, history.to_frame):
                raise FrameError(
                    f"a C-kernel relates two frames, but both are called {history.to_frame!r}. "
                    "Rename one with " + RENAME_FRAMES + "."
                )
            if code is not None:
                self._note_instrument(code, history.to_frame)
        self.instruments = [
            self._instrument(history.to_frame) if code is None else code
            for history, code in zip(histories, asked, strict=True)
        ]
        targets = {
            frame_key(history.to_frame): instrument_name(code, pool)
            for history, code in zip(histories, self.instruments, strict=True)
        }
        self._children: dict[Tag, int] = {}
        """The frames that a graph defines, even if SPICE has others of their names."""
        if fixed is not None:
            for history, code in zip(histories, self.instruments, strict=True):
                # A mission's frame may have another id than its instrument.
                name = targets[frame_key(history.to_frame)]
                self._children[frame_key(history.to_frame)] = code_of(name or "", pool) or code
            for link in fixed:
                self._children[frame_key(link.to_frame)] = self._new_id(
                    str(link.to_frame), _FIXED_IDS
                )
        self.bases = [
            self._base(targets.get(frame_key(history.from_frame)) or history.from_frame)
            for history in histories
        ]
        self.mountings = {
            self._children[frame_key(link.to_frame)]: (self._base(str(link.from_frame)), link)
            for link in fixed or ()
        }
        """The parent of each fixed frame, and the rotation FROM it."""

    def definitions(self) -> dict[int, str]:
        """Names for the frame kernel, by id."""
        names: dict[int, str] = {}
        used: set[str] = set()
        for code, tag in self.tags.items():
            name = safe_name(tag)
            taken = name in used or code_of(name, self._pool) is not None
            names[code] = f"CK_{code}" if taken or not name[0].isalpha() else name
            used.add(names[code])
        if changed := [
            f"{tag!r} as {names[code]}"
            for code, tag in self.tags.items()
            if names[code] != tag.strip().upper() and as_id(tag) is None
        ]:
            warn(
                f"SPICE cannot take or already uses {counted(len(changed), 'frame name')}, so it "
                f"will know {', '.join(changed)}. Reading the kernel restores the names."
                + ("" if self._children else _INVERT_IT)
            )
        tied = {*self.instruments, *self.mountings}
        if loose := [tag for code, tag in self.tags.items() if code not in tied]:
            warn(
                f"SPICE has no frame {', '.join(map(repr, loose))}. The frame kernel defines it "
                "as a frame of its own, which SPICE cannot relate to J2000 or any other. "
                + (_LINK_IT if self._children else _RENAME_IT)
            )
        return names

    def _note_instrument(self, code: int, tag: str) -> None:
        if not (name_of(code, self._pool) or instrument_name(code, self._pool)):
            self.tags.setdefault(code, tag)

    def _instrument(self, tag: str) -> int:
        known = as_id(tag) or instrument_of(code_of(tag, self._pool), self._pool)
        if known is None:
            return self._synthetic_id(tag)
        self._note_instrument(known, tag)
        return known

    def _base(self, tag: str) -> int:
        if child := self._children.get(frame_key(tag)):
            return child
        if (code := as_id(tag)) and self._children and code not in built_in_frames.NAMES:
            self.tags.setdefault(code, tag)
        return code or code_of(tag, self._pool) or self._synthetic_id(tag)

    def _synthetic_id(self, tag: str) -> int:
        known = (code for code, known in self.tags.items() if same_frame(known, tag))
        self.needs_definitions = True
        return next(known, None) or self._new_id(tag, _MOVING_IDS)

    def _new_id(self, tag: str, ids: range) -> int:
        """The id follows from the name, so that kernels written apart agree and seldom collide."""
        start = zlib.crc32(str(frame_key(tag)).encode(errors="backslashreplace"))
        for step in range(len(ids)):
            code = ids[(start + step) % len(ids)]
            if code not in self.tags and name_of(code, self._pool) is None:
                self.tags[code] = tag
                return code
        raise AttitudeError(
            f"there are ids for only {len(ids):,} new frames. Give them as " + INSTRUMENT + "."
        )


def _asked(
    histories: list[AttitudeHistory], instrument: Instruments | None, pool: KernelPool
) -> list[int | None]:
    if instrument is None:
        return [None] * len(histories)
    is_several = isinstance(instrument, Iterable) and not isinstance(instrument, str)
    given = list(instrument) if is_several else [instrument] * len(histories)  # type: ignore[arg-type]
    codes = [_code(item, history, pool) for item, history in zip(given, histories, strict=False)]
    pairs = {(code, frame_key(h.to_frame)) for code, h in zip(codes, histories, strict=False)}
    named = [code for code, _ in pairs if code is not None]
    if len(given) != len(histories) or len(set(named)) < len(named):
        targets = ", ".join(repr(history.to_frame) for history in histories[:20])
        raise AttitudeError(
            f"each frame needs its own instrument, but the histories lead to {targets} and "
            + keyword("instrument", instrument)
            + ". Give a list with one for each history, or leave it out."
        )
    return codes


def _code(item: object, history: AttitudeHistory, pool: KernelPool) -> int | None:
    code = as_id(item)
    if code is None and isinstance(item, str):
        code = instrument_of(code_of(item, pool), pool)
        if code is None and same_frame(item, history.to_frame):
            return None
    if not code:
        raise AttitudeError(
            INSTRUMENT + " is an id such as -999000, or the name of a C-kernel frame that a frame "
            "kernel in " + KERNELS + f" defines; got {item!r}."
        )
    return code
