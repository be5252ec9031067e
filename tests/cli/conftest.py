from pipeline.tools import command, folder

__all__ = ["command", "folder"]
