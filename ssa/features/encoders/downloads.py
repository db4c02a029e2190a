"""Fetching files from Hugging Face's hub, and saying why that failed."""

import errno
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ssa.errors import InputError


def cached_snapshot(name: str, revision: str | None) -> Path | None:
    """The folder in Hugging Face's cache, which may lack files. No request is made."""
    from huggingface_hub import try_to_load_from_cache

    with suppress(OSError, ValueError):
        if isinstance(config := try_to_load_from_cache(name, "config.json", revision=revision), str):
            return Path(config).parent
    return None


def download(name: str, revision: str | None, patterns: Sequence[str]) -> Path:
    from huggingface_hub import model_info, snapshot_download

    folder = Path(snapshot_download(name, revision=revision, allow_patterns=list(patterns)))
    if not any(any(folder.glob(pattern)) for pattern in patterns):
        model_info(name, revision=revision)  # raises what the client passes over when it has some files in its cache
    return folder


def _causes(error: BaseException) -> list[BaseException]:
    causes = [error]
    while (cause := causes[-1].__cause__) and cause not in causes:
        causes.append(cause)
    return causes


def _reason_and_cure(error: Exception, name: str, revision: str | None) -> tuple[str, str]:
    from huggingface_hub import errors

    causes, log_in = _causes(error), "log in with `hf auth login`, or set HF_TOKEN"
    if any(isinstance(cause, errors.GatedRepoError) for cause in causes):
        return "it is gated", f"Accept its terms at https://huggingface.co/{name}, and then {log_in}"
    if any(isinstance(cause, errors.RevisionNotFoundError) for cause in causes):
        return f"it has no revision {revision}", "Correct features.encoder_revision="
    if any(isinstance(cause, errors.RepositoryNotFoundError) for cause in causes):
        return "the hub has no public model of that name", f"Check the name. For a private model, {log_in}"
    if any(isinstance(cause, errors.OfflineModeIsEnabled) for cause in causes):
        return "HF_HUB_OFFLINE is set", "Unset it"
    reason = " ".join(f"{type(causes[-1]).__name__}: {causes[-1]}".split())[:300]
    if getattr(causes[-1], "errno", None) in (errno.ENOSPC, errno.EACCES, errno.EROFS):
        return reason, "Set HF_HOME to a folder that has room and that you may write to"
    return reason, "Check the name and the network"


@contextmanager
def explaining_failure(key: str, name: str, revision: str | None, by_hand: str) -> Iterator[None]:
    """`key` is the one that names the network, and `by_hand` lists the files that it needs."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the hub's client raises those of its HTTP library too, which varies
        reason, cure = _reason_and_cure(error, name, revision)
        raise InputError(
            f"The {key} {name} is no file, is not in Hugging Face's cache, and could not be downloaded ({reason}). "
            f"{cure}; or download {by_hand} from https://huggingface.co/{name}/tree/{revision or 'main'} into a "
            f"folder, and give {key}=FOLDER."
        ) from error
