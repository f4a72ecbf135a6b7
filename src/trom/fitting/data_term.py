"""The data term on a surrogate, compiled: the core's misfit under a loss."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import compiled_method, constructor, helper, subroutine
from trom._support.loops import multiply, scale
from trom.core.objective import (
    DataSets,
    Misfit,
    Workspace,
    data_sets,
    fill_jacobian,
    fill_residual,
    misfit_of,
    new_workspace,
    normal_equations,
    sum_of_squares,
)
from trom.fitting.losses import Loss, LossMemory, RowLoss, loss_of, new_loss_memory, reweigh
from trom.fitting.noise import Observations, kernel_loss
from trom.fitting.problem import InverseProblem


class Block(NamedTuple):
    """Data sets and their loss, as kernels take them."""

    data: DataSets
    loss: Loss
    is_least_squares: bool


def block_of(problem: InverseProblem, observations: Observations) -> Block:
    assert problem.surrogate is not None
    is_least_squares = problem.noise.is_least_squares
    data = data_sets(
        problem.surrogate,
        observations.values,
        observations.whitener,
        observations.weights,
        # A loss weighs each observation anew, so it needs observation space.
        reduced=problem.options.reduced and is_least_squares,
        differences=problem.options.differences,
    )
    return Block(data, kernel_loss(problem.noise, observations), is_least_squares)


class Memory(NamedTuple):
    misfit: Workspace
    loss: LossMemory
    factors: Array  # of the loss, at the last evaluation


@constructor
def new_memory(block: Block) -> Memory:
    workspace = new_workspace(block.data)
    length = len(workspace.residual)
    return Memory(workspace, new_loss_memory(block.loss, length), np.empty(length))


class DataTerm(NamedTuple):
    """That of one data set. Its methods are those that `gauss_newton` asks for."""

    misfit: Misfit
    loss: RowLoss
    factors: Array
    is_least_squares: bool

    @compiled_method
    def evaluate(self, point: Array) -> float:
        return probe(self, point, np.bool_(False))

    @compiled_method
    def linearise(self, point: Array, hessian: Array, gradient: Array) -> None:
        probe(self, point, np.bool_(True))
        linearise_probed(self, point, hessian, gradient)


@constructor
def term_of(block: Block, row: int, loss_scale: float, memory: Memory) -> DataTerm:
    misfit = misfit_of(block.data, row, memory.misfit)
    loss = loss_of(block.loss, row, loss_scale, memory.loss)
    return DataTerm(misfit, loss, memory.factors, block.is_least_squares)


@subroutine
def probe(term: DataTerm, point: Array, for_jacobian: bool) -> float:
    """The value at a point, ready for `linearise_probed` if asked. The last Jacobian stays."""
    misfit = term.misfit
    fill_residual(misfit, point, for_jacobian)
    if term.is_least_squares:
        return 0.5 * sum_of_squares(misfit)
    return reweigh(term.loss, misfit.work.residual, term.factors)


@helper
def residual_norm(term: DataTerm) -> float:
    """That of the deviance residuals, at the point of the last `probe`."""
    if term.is_least_squares:
        return np.sqrt(sum_of_squares(term.misfit))
    total = 0.0
    for square in term.loss.squares:
        total += square
    return np.sqrt(total)


@helper
def linearise_probed(term: DataTerm, point: Array, hessian: Array, gradient: Array) -> None:
    """Fill in J^T J and J^T r at the point of the last `probe`."""
    work = term.misfit.work
    fill_jacobian(term.misfit, point)
    if not term.is_least_squares:
        for axis in range(len(point)):
            scale(work.jacobian[axis], term.factors)
    normal_equations(work.jacobian, work.residual, hessian, gradient)


@helper
def trial_gradient(term: DataTerm, out: Array) -> None:
    """J^T r, with J from the last linearisation and r from the last `probe`."""
    work = term.misfit.work
    multiply(work.jacobian, work.residual, out)
