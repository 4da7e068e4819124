"""Our own types for frames, matrices and labels, which readers and advice share."""
