"""Where the window remembers a user's choices."""

import os

from PySide6.QtCore import QSettings

from funbo_engine.files import DATA_FOLDER_VARIABLE, data_folder


def user_settings() -> QSettings:
    if os.environ.get(DATA_FOLDER_VARIABLE):
        return QSettings(str(data_folder() / "settings.ini"), QSettings.Format.IniFormat)
    return QSettings("FunBo", "FunBo")
