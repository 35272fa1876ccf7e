"""`ktoll export`: an instance as TNTP files, for programs in other languages."""

from argparse import Namespace

from ...problem.formats.tntp_writing import tntp_texts, write_export
from ...problem.formats.writing import check_writable
from .instance_io import instance_from_options, instance_reply
from .terminal import Reply


def export_command(options: Namespace) -> Reply:
    check_writable(options.out, folder=True)
    instance = instance_from_options(options)
    files, texts = tntp_texts(instance, options.out)
    write_export(options.out, texts)
    paths = {"net_file": files.net, "trips_file": files.trips, "nodes_file": files.nodes, "labels_file": files.labels}
    fields = {key: str(path) if path else None for key, path in paths.items()}
    return instance_reply(options, instance, fields, None, None, notes=files.notes)
