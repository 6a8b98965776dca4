"""A hub for the course, on one Linux machine with an account for each person."""

import grp

c = get_config()  # noqa: F821

PROGRAMS = "/opt/nolcourse/bin"

c.JupyterHub.bind_url = "http://127.0.0.1:8000"  # behind your web server, which adds HTTPS
c.ConfigurableHTTPProxy.command = [f"{PROGRAMS}/configurable-http-proxy"]
c.PAMAuthenticator.allowed_groups = {"nol-students", "nol-instructors"}

c.Spawner.environment = {"PATH": f"{PROGRAMS}:/usr/local/bin:/usr/bin:/bin"}
c.Spawner.http_timeout = 120

LAB = (
    # Any account can listen to a kernel's TCP ports, so kernels use sockets in the home folder.
    "JUPYTER_RUNTIME_DIR=~/.run exec nolcourse lab {} -- --KernelManager.transport=ipc "
    # Terminals would otherwise get a login shell, which forgets the PATH above.
    "--ServerApp.terminado_settings=shell_command=/bin/bash"
)


def choose_folder(spawner):
    """Open an instructor's course, or a student's folder once it is up to date."""
    if spawner.user.name in grp.getgrnam("nol-instructors").gr_mem:
        script = "mkdir -p ~/course; " + LAB.format("~/course")
    else:
        script = "nolcourse start ~/my-course; " + LAB.format("~/my-course")
    spawner.cmd = ["/bin/sh", "-c", script]


c.Spawner.pre_spawn_hook = choose_folder
