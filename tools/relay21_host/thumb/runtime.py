"""Viper's calls into MicroPython's runtime, with the usual case of each done in place.

A small kernel would spend most of its time in them, and on a Pico they run from flash. The layouts are those of
py/obj.h, objarray.h, objtuple.h and objfun.h on a 32-bit board, from MicroPython 1.23 on.

Anything unusual still goes to the runtime, but for this: a kernel may unpack, or loop over, only a tuple, and unpack
only one of the right length. Anything else raises TypeError. And the stack's depth is not checked when one kernel
calls another.
"""

from itertools import count

from relay21_host.thumb.instruction import (
    EQUAL,
    NOT_EQUAL,
    STACK,
    UNSIGNED_AT_MOST,
    Instruction,
    Program,
    UnknownCode,
    unused_places,
)

_NAMES, _TABLE = 6, 7  # the registers in which viper keeps the module's names and the runtime's functions
# Places in that table, from py/nativeglue.h
_FROM_OBJECT, _TO_OBJECT, _SUBSCRIPT, _IS_TRUE, _CALL = 3, 4, 15, 16, 27
_ITERATE, _NEXT, _UNPACK, _CHECK_ARGUMENTS, _DIVIDE, _MODULO = 30, 31, 39, 44, 46, 47
_ARGUMENT_COUNTS = {_FROM_OBJECT: 2, _TO_OBJECT: 2, _SUBSCRIPT: 3, _IS_TRUE: 1, _DIVIDE: 2, _MODULO: 2}
_INT, _POINTERS = 2, (4, 5, 6, 7)  # viper's types
_LOAD_ITEM = 4  # in place of a value to store
# Offsets in bytes
_TYPE, _TUPLE_LENGTH, _TUPLE_ITEMS, _ARRAY_KIND, _ARRAY_ITEMS, _FUNCTION_CODE = 0, 4, 8, 4, 12, 12
_TYPE_NAME, _IS_BUFFER = 6, 16  # in a type
_TUPLE_NAME = 157  # the .mpy format fixes the numbers of MicroPython's own names


def expand_calls(program: Program, small: bool = False) -> Program:
    """After this no word of the frame has its address taken, so each is a variable like any other.

    With `small`, the runtime still converts pointers and ints, which takes a third of the code.
    """
    writer = _Writer(program, small)
    for at, one in enumerate(program):
        if one.op == "call":
            writer.expand(program[:at], one.inputs[0])
        elif one.op == "ldr" and (one.out in (_NAMES, _TABLE) or _is_target(program, at)):
            writer.program.append(one._replace(op="field"))
        else:
            writer.program.append(one)
    return writer.program


def _is_target(program: Program, at: int) -> bool:
    return program[at + 1].op == "call" and program[at + 1].inputs == (program[at].out,)


def _number_in(before: Program, register: int, kind: str = "const") -> int:
    """What viper has just put in a register: a constant, the address of a stack word, or a function of the table."""
    if register == _TABLE:
        return 0
    for at in range(len(before) - 1, -1, -1):
        one = before[at]
        if one.op in ("label", "call"):
            break
        if one.out == register:
            if one.op == kind and one.number is not None:
                return one.number + (_number_in(before[:at], one.inputs[0], "add") if one.inputs else 0)
            if one.op == "move" and one.inputs == (_TABLE,):
                return 0
            break
    raise UnknownCode


class _Writer:
    """Each expansion takes its arguments in r0 to r2, and leaves its result in r0, as the call did."""

    def __init__(self, program: Program, small: bool) -> None:
        self._small = small
        self._places, self._labels = unused_places(program), count(max(one.label for one in program) + 1)
        self.program: Program = [Instruction("parameter", register, number=register) for register in range(4)]
        self._viper_type = self._new("field", 0, number=_TYPE)  # r0 is the function itself

    def expand(self, before: Program, target: int) -> None:
        function = _number_in(before, target, "ldr") // 4
        if function == _CHECK_ARGUMENTS:  # reached only when they are wrong
            self._call(function, 0, 1, 2)
            self._put("halt", None)
        elif self._small and function in _ARGUMENT_COUNTS:
            self._call(function, *range(_ARGUMENT_COUNTS[function]))
        elif function == _FROM_OBJECT and _number_in(before, 1) in _POINTERS:
            self._pointer_from_object()
        elif function == _FROM_OBJECT and _number_in(before, 1) == _INT:
            self._int_from_object()
        elif function == _TO_OBJECT and _number_in(before, 1) == _INT:
            self._int_to_object()
        elif function == _CALL:
            length = _number_in(before, 1)
            self._call_object(length, length and STACK + _number_in(before, 2, "address"))
        elif function == _UNPACK:
            self._unpack(_number_in(before, 1), STACK + _number_in(before, 2, "address"))
        elif function == _SUBSCRIPT and before[-2] == Instruction("const", 2, number=_LOAD_ITEM):
            self._item()
        elif function == _ITERATE:
            self._start_loop(STACK + _number_in(before, 1, "address"))
        elif function == _NEXT:
            self._next_item(STACK + _number_in(before, 0, "address"))
        elif function in _ARGUMENT_COUNTS:
            self._call(function, *range(_ARGUMENT_COUNTS[function]))
        else:
            raise UnknownCode

    def _pointer_from_object(self) -> None:
        """For a buffer whose second word is a type code alone. A memoryview keeps its offset above that byte."""
        slow, done = next(self._labels), next(self._labels)
        self._unless_on_heap(slow)
        self._branch(EQUAL, slow, self._new("ldrb", self._new("field", 0, number=_TYPE), number=_IS_BUFFER), number=0)
        pointer = self._new("field", 0, number=_ARRAY_ITEMS)
        self._branch(UNSIGNED_AT_MOST, done, self._new("field", 0, number=_ARRAY_KIND), number=255)
        self._label(slow)
        self._finish_in_runtime(_FROM_OBJECT, _POINTERS[0], pointer, done)

    def _int_from_object(self) -> None:
        """A small int is stored as twice its value, plus one."""
        done, value = next(self._labels), self._new("asr", 0, number=1)
        self._branch(NOT_EQUAL, done, self._new("lsl", 0, number=31), number=0)
        self._finish_in_runtime(_FROM_OBJECT, _INT, value, done)

    def _int_to_object(self) -> None:
        done, boxed = next(self._labels), self._new("add", self._new("lsl", 0, number=1), number=1)
        self._branch(EQUAL, done, self._new("asr", boxed, number=1), 0)
        self._finish_in_runtime(_TO_OBJECT, _INT, boxed, done)

    def _finish_in_runtime(self, function: int, viper_type: int, result: int, done: int) -> None:
        self._call(function, 0, self._new("const", number=viper_type))
        self._put("move", result, 0)
        self._label(done)
        self._put("move", 0, result)

    def _call_object(self, length: int, first: int) -> None:
        """A viper function is entered directly, as code(function, length, 0, arguments)."""
        if length > 255:  # there are keywords
            raise UnknownCode
        for number in range(length):
            self._put("argument", None, first + number, number=number)
        slow, chosen, third = next(self._labels), next(self._labels), next(self._places)
        self._unless_on_heap(slow)
        self._branch(NOT_EQUAL, slow, self._new("field", 0, number=_TYPE), self._viper_type)
        code = self._new("orr", self._new("field", 0, number=_FUNCTION_CODE), number=1)
        self._put("const", third, number=0)
        self.program.append(Instruction("jump", label=chosen))
        self._label(slow)
        self._put("field", code, _TABLE, number=4 * _CALL)
        self._put("address", third, number=0)
        self._label(chosen)
        self._put("call", 0, code, 0, self._new("const", number=length), third, self._new("address", number=0))

    def _unpack(self, length: int, first: int) -> None:
        self._require_tuple(length)
        for number in range(length):
            self._put("field", first + length - 1 - number, 0, number=_TUPLE_ITEMS + 4 * number)

    def _item(self) -> None:
        """For a tuple, and a small index that is inside it."""
        slow, done = next(self._labels), next(self._labels)
        self._unless_tuple(slow)
        self._branch(EQUAL, slow, self._new("lsl", 1, number=31), number=0)
        index = self._new("asr", 1, number=1)
        self._branch(UNSIGNED_AT_MOST, slow, self._new("field", 0, number=_TUPLE_LENGTH), index)
        self._put("field", 0, self._new("add", 0, self._new("lsl", index, number=2)), number=_TUPLE_ITEMS)
        self.program.append(Instruction("jump", label=done))
        self._label(slow)
        self._call(_SUBSCRIPT, 0, 1, 2)
        self._label(done)

    def _start_loop(self, state: int) -> None:
        """The iterator's first two stack words hold the tuple and the index."""
        self._require_tuple()
        self._put("move", state, 0)
        self._put("const", state + 1, number=0)

    def _next_item(self, state: int) -> None:
        """Gives 0 at the end."""
        more, done = next(self._labels), next(self._labels)
        self._branch(NOT_EQUAL, more, state + 1, self._new("field", state, number=_TUPLE_LENGTH))
        self._put("const", 0, number=0)
        self.program.append(Instruction("jump", label=done))
        self._label(more)
        self._put("field", 0, self._new("add", state, self._new("lsl", state + 1, number=2)), number=_TUPLE_ITEMS)
        self._put("add", state + 1, state + 1, number=1)
        self._label(done)

    def _require_tuple(self, length: int | None = None) -> None:
        wrong, right = next(self._labels), next(self._labels)
        self._unless_tuple(wrong)
        if length is not None:
            self._branch(NOT_EQUAL, wrong, self._new("field", 0, number=_TUPLE_LENGTH), number=length)
        self.program.append(Instruction("jump", label=right))
        self._label(wrong)
        self._call(_ITERATE, self._new("field", _TABLE, number=0), self._new("address", number=0))  # over None
        self._put("halt", None)
        self._label(right)

    def _unless_tuple(self, label: int) -> None:
        self._unless_on_heap(label)
        name = self._new("ldrh", self._new("field", 0, number=_TYPE), number=_TYPE_NAME)
        self._branch(NOT_EQUAL, label, name, number=_TUPLE_NAME)

    def _unless_on_heap(self, label: int) -> None:
        """Small ints, names and None are not addresses: they have one of the two lowest bits set."""
        self._branch(NOT_EQUAL, label, self._new("lsl", 0, number=30), number=0)

    def _call(self, function: int, *arguments: int) -> None:
        self._put("call", 0, self._new("field", _TABLE, number=4 * function), *arguments)

    def _new(self, op: str, *inputs: int, number: int | None = None) -> int:
        place = next(self._places)
        self._put(op, place, *inputs, number=number)
        return place

    def _put(self, op: str, out: int | None, *inputs: int, number: int | None = None) -> None:
        self.program.append(Instruction(op, out, inputs, number))

    def _branch(self, condition: int, label: int, *inputs: int, number: int | None = None) -> None:
        self.program.append(Instruction("branch", None, inputs, number, label, condition))

    def _label(self, label: int) -> None:
        self.program.append(Instruction("label", label=label))
