"""The data term on a surrogate, compiled: the core's misfit under a loss."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import compiled_method, constructor, helper, kernel, subroutine
from trom._support.loops import copy, multiply, scale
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
from trom.fitting.losses import LINEAR, Loss, reweigh
from trom.fitting.noise import Observations
from trom.fitting.problem import InverseProblem


class Block(NamedTuple):
    """Data sets and their loss, as kernels take them."""

    data: DataSets
    loss: Loss


def block_of(problem: InverseProblem, observations: Observations) -> Block:
    assert problem.surrogate is not None
    # A loss weighs each observation anew, so it needs observation space.
    is_linear = problem.noise.loss == LINEAR
    data = data_sets(
        problem.surrogate,
        observations.values,
        observations.whitener,
        observations.weights if is_linear else observations.all_weights(),
        reduced=problem.options.reduced,
        differences=problem.options.differences,
    )
    return Block(data, problem.noise.kernel_loss(1.0))


class Memory(NamedTuple):
    misfit: Workspace
    factors: Array  # of the loss, at the last linearisation
    trial_factors: Array  # the same at the last evaluation


@kernel
def new_memory(block: Block) -> Memory:
    workspace = new_workspace(block.data)
    length = len(workspace.residual)
    return Memory(workspace, np.empty(length), np.empty(length))


class DataTerm(NamedTuple):
    """That of one data set. Its methods are those that `gauss_newton` asks for."""

    misfit: Misfit
    loss: Loss
    factors: Array
    trial_factors: Array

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
    loss = Loss(block.loss.kind, loss_scale, block.loss.groups, block.loss.sums)
    return DataTerm(misfit, loss, memory.factors, memory.trial_factors)


@subroutine
def probe(term: DataTerm, point: Array, for_jacobian: bool) -> float:
    """The value at a point, ready for `linearise_probed` if asked. The last Jacobian stays."""
    misfit = term.misfit
    fill_residual(misfit, point, for_jacobian)
    if term.loss.kind == LINEAR:
        return 0.5 * sum_of_squares(misfit)
    return reweigh(term.loss, misfit.work.residual, misfit.weights, term.trial_factors)


@helper
def linearise_probed(term: DataTerm, point: Array, hessian: Array, gradient: Array) -> None:
    """Fill in J^T J and J^T r at the point of the last `probe`."""
    work = term.misfit.work
    fill_jacobian(term.misfit, point)
    if term.loss.kind != LINEAR:
        copy(term.trial_factors, term.factors)
        scale(work.residual, term.factors)
        for axis in range(len(point)):
            scale(work.jacobian[axis], term.factors)
    normal_equations(work.jacobian, work.residual, hessian, gradient)


@helper
def trial_gradient(term: DataTerm, out: Array) -> None:
    """J^T r, with J from the last linearisation and r from the last `probe`."""
    work = term.misfit.work
    residual = work.temporary[: len(work.residual)]
    copy(work.residual, residual)
    if term.loss.kind != LINEAR:
        scale(residual, term.factors)
    multiply(work.jacobian, residual, out)
