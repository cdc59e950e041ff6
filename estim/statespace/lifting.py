"""Lift a model's one-particle functions over a block of particles.

The step is inlined in a loop over 64 particles, with its state, shocks and outputs in arrays of constant size on the
stack. The compiler then keeps them in registers, drops the checks of constant indices, and uses vector instructions
across particles where the step allows.
"""

from collections.abc import Callable, Iterator
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import njit, typeof
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.extending import is_jitted, register_jitable

from ..errors import InputError, StepError
from ..numerics.draws import BLOCK
from ..numerics.memory import borrowed, matrix_on_stack, on_stack
from .tracebacks import explain, explain_compilation, is_users

_OPTIONS = {"error_model": "numpy", "boundscheck": True, "forceinline": True}
_FEW = 16  # states and outputs. With more, nothing is gained from arrays on the stack


@cache
def _admit(helper: Any) -> None:
    register_jitable(**_OPTIONS)(helper)


def _names_in(code: CodeType) -> set[str]:
    """With those of inner functions and comprehensions."""
    return set(code.co_names).union(*(_names_in(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _named_functions(function: FunctionType) -> Iterator[FunctionType]:
    """The plain functions that this one names, alone or through modules, as in `lib.util.f`."""
    names, modules = _names_in(function.__code__), set()
    waiting = [*map(function.__globals__.get, names), *(cell.cell_contents for cell in function.__closure__ or ())]
    while waiting:
        found = waiting.pop()
        if isinstance(found, FunctionType):
            yield found
        elif isinstance(found, ModuleType) and found not in modules:
            modules.add(found)
            waiting += map(vars(found).get, names)


def _admit_helpers(function: FunctionType, seen: set[FunctionType]) -> None:
    """Let compiled code call the plain functions that this one names, if they are the user's or of its package."""
    package = str(function.__module__).partition(".")[0]
    for helper in set(_named_functions(function)) - seen:
        seen.add(helper)
        if is_users(helper.__code__.co_filename) or str(helper.__module__).partition(".")[0] == package:
            _admit(helper)
            _admit_helpers(helper, seen)


@cache
def _inner(function: Any) -> Any:
    if is_jitted(function):
        return function
    if not isinstance(function, FunctionType):
        raise InputError(f"a model's step and first state must be plain functions, not a {type(function).__name__}")
    _admit_helpers(function, {function})
    return njit(function, **_OPTIONS)


class Lifted:
    """A loop over particles whose first argument is the policy. Its failures are reported as the user's function's."""

    def __init__(self, function: Any, plain_loop: Callable[[Any], Any], fast_loop: Any = None) -> None:
        self._function, self._plain = function, plain_loop(getattr(function, "py_func", function))
        self._fast = njit(fast_loop, nogil=True, error_model="numpy") if fast_loop else None

    def given(self, policy: Any) -> Callable[..., None]:
        """The loop for one policy. numba takes longer to find a policy's type than to step a block, so that is kept."""
        entries: dict[Any, Any] = {}

        def call(*arguments: Any) -> None:
            if self._fast is None:
                self._in_python(policy, *arguments)
                return
            key = tuple([(a.dtype, a.flags.num) for a in arguments if type(a) is np.ndarray])
            if key not in entries:
                entries[key] = self._compile(policy, *arguments)
            try:
                entries[key](policy, *arguments)
            except (IndexError, ValueError, ArithmeticError, AssertionError) as error:
                self._in_python(policy, *arguments)  # which finds the line
                raise self._failure(error) from None

        return call

    def _compile(self, *arguments: Any) -> Any:
        assert self._fast is not None
        try:
            policy = typeof(arguments[0])
        except ValueError:
            raise InputError(
                f"numba cannot pass the policy, a {type(arguments[0]).__name__}, to the model's step: "
                "let `solve` return numbers and arrays, in a tuple or a namedtuple"
            ) from None
        try:
            return self._fast.compile((policy, *map(typeof, arguments[1:])))
        except (NumbaError, UnsupportedBytecodeError, TypeError) as error:
            raise InputError(
                f"numba cannot compile the model's function {self._function.__name__!r}: {explain_compilation(error)}\n"
                "Use only numbers, NumPy arrays, `math` and your own such functions in it, or debug it as plain "
                "Python with Model(..., compiled=False)"
            ) from None

    def _in_python(self, *arguments: Any) -> None:
        try:
            self._plain(*arguments)
        except MemoryError:
            raise
        except Exception as error:
            raise self._failure(error) from error

    def _failure(self, error: Exception) -> InputError:
        """`math` raises ValueError for the root or the log of a negative number."""
        said = f"the model's function {self._function.__name__!r} failed with {explain(error)}"
        if isinstance(error, IndexError):
            said += "\nEach array has the size that the model's states, shocks, periods and outputs declare"
        return StepError(said) if isinstance(error, ArithmeticError | ValueError) else InputError(said)


def _first_state_loop(first_state: Any) -> Any:
    def loop(policy: Any, normals: np.ndarray, states: np.ndarray) -> None:
        for i in range(len(states)):
            first_state(normals[:, i].copy(), policy, states[i])

    return loop


def _step_loop(step: Any, shock_count: int) -> Any:
    def loop(
        policy: Any,
        before: np.ndarray,
        ancestors: np.ndarray,
        shocks: np.ndarray,
        season: int,
        after: np.ndarray,
        outputs: np.ndarray,
        first: int,
        last: int,
    ) -> None:
        own, found = np.empty(len(shocks)), np.empty(len(outputs))
        by_period, mine = own.reshape(-1, shock_count), borrowed(policy)
        for i in range(first, last):
            for j in range(before.shape[1]):
                after[i, j] = before[ancestors[i], j]
            for j in range(own.size):
                own[j] = shocks[j, i]
            found[:] = np.nan  # an output that the step forgets must not pass for a number
            step(after[i], by_period, season, mine, found)
            for j in range(found.size):
                outputs[j, i] = found[j]

    return loop


def _block_loop(step: Any, states: int, periods: int, shock_count: int, results: int) -> Any:
    """The same as `_step_loop`, for a small model with a fixed number of periods."""
    draws = periods * shock_count

    def loop(
        policy: Any,
        before: np.ndarray,
        ancestors: np.ndarray,
        shocks: np.ndarray,
        season: int,
        after: np.ndarray,
        outputs: np.ndarray,
        first: int,
        last: int,
    ) -> None:
        mine, all_outputs = borrowed(policy), borrowed(outputs)
        held, written = matrix_on_stack(states, BLOCK), matrix_on_stack(results, BLOCK)
        state = on_stack(states, np.float64)
        own = matrix_on_stack(periods, shock_count)
        found = on_stack(results, np.float64)
        for block in range(first, last, BLOCK):
            count = min(BLOCK, last - block)
            for k in range(count):
                for j in range(states):
                    held[j, k] = before[np.uint32(ancestors[np.uint64(block + k)]), j]
            i = 0
            while i < count:  # of a `for` loop, the compiler would peel off one particle, and leave 7 over at the end
                for j in range(states):
                    state[j] = held[j, i]
                for j in range(draws):
                    own[j // shock_count, j % shock_count] = shocks[j, np.uint64(block + i)]
                for j in range(results):
                    found[j] = np.nan
                step(state, own, season, mine, found)
                for j in range(states):
                    held[j, i] = state[j]
                for j in range(results):
                    written[j, i] = found[j]
                i += 1
            for k in range(count):
                for j in range(states):
                    after[np.uint64(block + k), j] = held[j, k]
            for j in range(results):
                row = all_outputs[j, block : block + count]
                for k in range(count):
                    row[k] = written[j, k]

    return loop


def _density_loop(log_density: Any) -> Any:
    def loop(policy: Any, observed: np.ndarray, outputs: np.ndarray, result: np.ndarray, first: int, last: int) -> None:
        own, mine = np.empty(len(outputs)), borrowed(policy)
        for i in range(first, last):
            for j in range(own.size):
                own[j] = outputs[j, i]
            result[i] = log_density(observed, own, mine)

    return loop


@cache
def lift_first_state(function: Any, compiled: bool) -> Lifted:
    return Lifted(function, _first_state_loop, compiled and _first_state_loop(_inner(function)))


def lift_step(function: Any, compiled: bool, states: int, periods: int | None, shocks: int, outputs: int) -> Lifted:
    """`periods` is None if it varies by season. A large model's loop is compiled once, for any number of states."""
    small = periods is not None and max(states, outputs) <= _FEW
    return _lift_step(function, compiled, shocks, (states, periods, shocks, outputs) if small else None)


@cache
def _lift_step(function: Any, compiled: bool, shocks: int, sizes: tuple[int, int, int, int] | None) -> Lifted:
    fast = compiled and (_block_loop(_inner(function), *sizes) if sizes else _step_loop(_inner(function), shocks))
    return Lifted(function, lambda step: _step_loop(step, shocks), fast)


@cache
def lift_density(function: Any, compiled: bool) -> Lifted:
    return Lifted(function, _density_loop, compiled and _density_loop(_inner(function)))
