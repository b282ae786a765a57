"""The cocotb tests of the cores: a file for each core or family. See docs/tests.md."""
