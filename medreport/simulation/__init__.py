"""Runs many trials and counts rejections. It uses no variance formula."""
