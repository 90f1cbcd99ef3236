"""A small model, and files that hold it, built without ncsopt's own writers."""

import struct
import zlib

import numpy as np
from scipy.io import savemat

from ncsopt.io.load import load
from ncsopt.settings.reading import ReadSettings

A = np.array([[-1.5, 0.25, 0, 0], [0, -2, 1.125, 0], [0.5, 0, -3, 1], [0, 0.75, 0, -1]])
B = np.array([[1.0, 0], [0.5, 0], [0, 2], [0, 0]])
D = np.array([[1.0], [0], [0.5], [2]])
Q = np.diag([1.0, 2, 3, 4])
R = np.diag([2.0, 5])
MODEL = {"A": A, "B": B, "D": D, "Q": Q, "R": R, "input_node": [1, 2], "state_node": [1, 1, 2, 2]}
TWO_NODES = {"states_per_node": "2,2"}


def read(source, **settings):
    return load(source, ReadSettings(**settings))


def is_the_model(system):
    same = all(np.array_equal(getattr(system, letter), MODEL[letter]) for letter in "ABDQR")
    return same and system.state_node == ("1", "1", "2", "2") and system.targets == ("1", "2")


def noted(source, words):
    return any(words in note for note in source.notes)


def mat(folder, variables, compress=True):
    savemat(folder / "model.mat", variables, do_compression=compress)
    return folder / "model.mat"


def field(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def array(name, matlab_class, shape, *body):
    """One MAT v5 array, as the format's manual lays it out. An object has no shape."""
    dimensions = b"" if shape is None else field(5, struct.pack(f"<{len(shape)}i", *shape))
    flags = field(6, struct.pack("<II", matlab_class, 0))
    return field(14, flags + dimensions + field(1, name.encode()) + b"".join(body))


def matlab_object(name, matlab_class):
    return array(name, 17, None, field(1, b"MCOS"), field(1, matlab_class.encode()))


def compressed(element):
    packed = zlib.compress(element, 1)
    return struct.pack("<II", 15, len(packed)) + packed


def append(path, *elements):
    path.write_bytes(path.read_bytes() + b"".join(elements))
    return path
