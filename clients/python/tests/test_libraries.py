"""The real opt_einsum, cotengra, quimb and numpy, with einpath as their optimizer."""

import math

import cotengra as ctg
import numpy as np
import opt_einsum as oe
import pytest
import quimb.tensor as qtn
from numpy.testing import assert_allclose

import einpath


def arrays_of(shapes):
    random = np.random.default_rng(0)
    return [random.uniform(0.1, 1, shape) for shape in shapes]


def network(count, seed):
    inputs, output, shapes, sizes = ctg.utils.rand_equation(
        count, 3, n_out=2, n_hyper_in=1, d_max=3, seed=seed
    )
    return inputs, output, sizes, arrays_of(shapes)


@pytest.mark.parametrize(("count", "seed"), [(4, 0), (9, 1), (24, 2)])
def test_opt_einsum(count, seed):
    inputs, output, _, arrays = network(count, seed)
    equation = ctg.utils.inputs_output_to_eq(inputs, output)
    optimizer = einpath.Optimizer(max_time=5, max_repeats=8, seed=1)
    expected = oe.contract(equation, *arrays, optimize="greedy")
    assert_allclose(oe.contract(equation, *arrays, optimize=optimizer), expected)


def test_opt_einsum_gets_the_cheapest_path():
    shapes = [(30, 35), (35, 15), (15, 5), (5, 10), (10, 20), (20, 25)]
    arguments = ("ab,bc,cd,de,ef,fg->ag", *shapes)
    _, ours = oe.contract_path(*arguments, shapes=True, optimize=einpath.Optimizer())
    _, best = oe.contract_path(*arguments, shapes=True, optimize="optimal")
    assert ours.opt_cost == best.opt_cost


def test_memory_limit():
    arguments = ("abx,bcy,cd,dxy->a", (2, 9, 4), (9, 7, 5), (7, 3), (3, 4, 5))
    options = {"shapes": True, "optimize": einpath.Optimizer()}
    narrowest = einpath.Optimizer(minimize="size")
    limit = oe.contract_path(*arguments, shapes=True, optimize=narrowest)[1].largest_intermediate
    _, info = oe.contract_path(*arguments, memory_limit=int(limit), **options)
    assert info.largest_intermediate == limit
    with pytest.raises(einpath.EinpathError, match=r"memory_limit.*target_size") as caught:
        oe.contract_path(*arguments, memory_limit=int(limit) - 1, **options)
    assert caught.value.code == "MEMORY_LIMIT"


def test_cotengra_tree_has_the_slices_and_costs():
    inputs, output, sizes, arrays = network(20, 3)
    optimizer = einpath.Optimizer(target_size=32, max_repeats=4, seed=1)
    tree = ctg.array_contract_tree(inputs, output, sizes, optimize=optimizer, canonicalize=False)
    plan = optimizer.plan(inputs, output, sizes)
    assert tree.nslices > 1
    assert tree.max_size() <= 32
    assert set(tree.sliced_inds) == set(plan.sliced)
    assert math.log2(tree.contraction_cost()) == pytest.approx(plan.log2_flops, abs=1e-3)
    expected = ctg.array_contract(arrays, inputs, output, optimize="greedy")
    assert_allclose(tree.contract(arrays), expected)
    assert_allclose(ctg.array_contract(arrays, inputs, output, optimize=optimizer), expected)


def test_cotengra_path_and_single_tensor():
    sizes = {"a": 9, "b": 2, "c": 9, "d": 2}
    path = ctg.array_contract_path(["ab", "bc", "cd"], "ad", sizes, optimize=einpath.Optimizer())
    assert sorted(path[0]) == [1, 2]
    assert einpath.Optimizer().search(["ab"], "ba", sizes).is_complete()


@pytest.mark.parametrize("target_size", [None, 8])
def test_quimb(target_size):
    lattice = qtn.TN2D_rand(4, 4, 2, seed=0)
    optimizer = einpath.Optimizer(max_repeats=4, target_size=target_size)
    assert_allclose(lattice.contract(optimize=optimizer), lattice.contract(optimize="greedy"))
    assert (lattice.contraction_tree(optimize=optimizer).nslices > 1) == (target_size is not None)


@pytest.mark.parametrize(
    ("equation", "shapes"),
    [
        ("ab,bc,cd->ad", [(9, 2), (2, 9), (9, 2)]),
        ("...ab, ...bc, c", [(5, 1, 2, 3), (4, 3, 2), (2,)]),
        ("aab,,b->a", [(2, 2, 3), (), (3,)]),
        ("aa", [(3, 3)]),
    ],
)
def test_numpy(equation, shapes):
    arrays = arrays_of(shapes)
    path = einpath.Optimizer().einsum_path(equation, *arrays)
    assert_allclose(np.einsum(equation, *arrays, optimize=path), np.einsum(equation, *arrays))
    assert einpath.Optimizer().einsum_path(equation, *(a.tolist() for a in arrays)) == path


def test_numpy_numbers():
    optimizer = einpath.Optimizer(max_time=np.float32(1), max_repeats=np.int64(2))
    assert optimizer.plan(["a", "a"], "", {"a": np.int64(8)}).log2_flops == 3
