"""What this display's OpenGL can do. VTK would crash the process, so it is tried here first."""

from functools import cache
from typing import NamedTuple

from PySide6.QtGui import QGuiApplication, QOffscreenSurface, QOpenGLContext, QSurfaceFormat

_GL_RENDERER = 0x1F01


class OpenGL(NamedTuple):
    why_not: str
    """Empty if VTK can draw here."""
    in_software: bool = False


@cache
def opengl() -> OpenGL:
    platform = QGuiApplication.platformName()
    if platform not in ("xcb", "windows", "cocoa"):
        return OpenGL(f"Qt's {platform} platform gives VTK no window")
    wanted = QSurfaceFormat()
    wanted.setVersion(3, 2)
    wanted.setProfile(QSurfaceFormat.OpenGLContextProfile.CoreProfile)
    surface, context = QOffscreenSurface(), QOpenGLContext()
    surface.setFormat(wanted)
    surface.create()
    context.setFormat(wanted)
    if context.create() and context.makeCurrent(surface):
        renderer = str(context.functions().glGetString(_GL_RENDERER))
        context.doneCurrent()
        if (context.format().majorVersion(), context.format().minorVersion()) >= (3, 2):
            return OpenGL("", any(name in renderer for name in ("llvmpipe", "softpipe")))
    return OpenGL("this display has no OpenGL 3.2, as is common on remote desktops")
