"""Learning from little speech. Begin with `ssa.load("english").transcribe("interview.mp3")`, or `ssa.System.train`.

`__init__.pyi` lists the public names. Each is imported on first use, so that `ssa --help` does not wait for torch.
"""

import lazy_loader

from ssa import moved

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
moved.install()
