"""Compile every variant of every kernel, as the backend launches it, for one GPU generation. Needs no GPU."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import torch
import triton
from toys import random_graph, random_mixtures, random_transforms, random_transitions
from triton.backends.compiler import GPUTarget
from triton.backends.nvidia import compiler
from triton.compiler import ASTSource

from ssa.kernels import cuda
from ssa.kernels.cuda import launching
from ssa.kernels.types import Posteriors

BUNDLED = Path(triton.__file__).parent / "backends/nvidia/bin/ptxas"  # later versions have one for each generation
PTXAS = compiler.get_ptxas(int(sys.argv[1])).path if hasattr(compiler, "get_ptxas") else BUNDLED
TYPES = {torch.float32: "*fp32", torch.float64: "*fp64", torch.int32: "*i32", torch.int64: "*i64"}


def spilled_bytes(ptx):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "kernel.ptx").write_text(ptx)
        target = re.search(r"\.target (\w+)", ptx)[1]
        command = [PTXAS, "-v", f"--gpu-name={target}", "kernel.ptx"]
        report = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stderr
    return int(re.search(r"(\d+) bytes spill stores", report)[1])


def compile_instead(kernel, grid, *arguments, **constants):
    options = {"maxnreg": constants.pop("maxnreg", None)}
    # At a launch, Triton turns an integer that equals one into a constant.
    specialized = [(p.name, value) for p, value in zip(kernel.params, arguments) if not p.do_not_specialize]
    constants |= {name: 1 for name, value in specialized if isinstance(value, int) and value == 1}
    types = [TYPES[value.dtype] if isinstance(value, torch.Tensor) else "i32" for value in arguments]
    signature = dict(zip(kernel.arg_names, types)) | dict.fromkeys(constants, "constexpr")
    compiled = triton.compile(
        ASTSource(kernel, signature, constants), target=GPUTarget("cuda", int(sys.argv[1]), 32), options=options
    )
    assert "tf32" not in compiled.asm["ptx"]
    print(kernel.fn.__name__, len(compiled.asm["cubin"]), spilled_bytes(compiled.asm["ptx"]), constants)


launching.launch = compile_instead
x, posteriors = torch.randn(9, 39), Posteriors(torch.arange(9), torch.arange(9) % 2, torch.ones(9))
for full in (False, True):
    emissions = random_mixtures([2, 3], 39, full=full)
    for own in (emissions, emissions.transformed(random_transforms(2, 39), torch.arange(5) % 2)):
        cuda.score(*own.scores(x))
    cuda.share(*emissions.scores(x), posteriors)
    cuda.accumulate(*emissions.scores(x), posteriors)
    for scores in (emissions.scores(x), emissions.scores(x)._replace(values=torch.randn(9, 2), mixtures=None)):
        cuda.align(scores, [9], [random_graph(3, 2, 0)], random_transitions(2), viterbi=full)
wide = random_mixtures([2, 3], 96).scores(torch.randn(9, 96))  # as an encoder's features are
cuda.share(*wide, posteriors)
cuda.accumulate(*wide, posteriors)
for viterbi in (False, True):
    cuda.align(wide, [9], [random_graph(300, 2, 0)], random_transitions(2), viterbi=viterbi)
