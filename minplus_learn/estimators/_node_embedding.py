from .. import NodeEmbedding

__all__ = ["NodeEmbedding"]
