#!/bin/sh
# Puts the FunBo in this folder into the user's application menu, and has it open .funbo files.
set -eu
here=$(dirname "$(readlink -f "$0")")
data=${XDG_DATA_HOME:-$HOME/.local/share}
entry=$data/applications/funbo.desktop
type=$data/mime/packages/funbo.xml
icon=$data/icons/hicolor/256x256/apps/funbo.png

case "$*" in
"")
    mkdir -p "${entry%/*}" "${type%/*}" "${icon%/*}"
    cat "$here/funbo.png" >"$icon"
    cat "$here/funbo-mime.xml" >"$type"
    # Escaped once as a quoted argument, and again as a desktop entry's value.
    program=$(printf '%s' "$here/funbo" | sed 's/["`$\\]/\\&/g; s/\\/\\\\/g; s/%/%%/g')
    {
        grep -v '^Exec=' "$here/funbo.desktop"
        printf 'Exec="%s" %%f\n' "$program"
    } >"$entry"
    echo "FunBo is in your application menu. Run this again if you move its folder."
    ;;
--remove)
    rm -f "$entry" "$type" "$icon"
    echo "FunBo is no longer in your application menu."
    ;;
*)
    echo "Usage: $0 [--remove]" >&2
    exit 2
    ;;
esac

if [ -d "${type%/*}" ] && command -v update-mime-database >/dev/null; then
    update-mime-database "$data/mime"
fi
if [ -d "${entry%/*}" ] && command -v update-desktop-database >/dev/null; then
    update-desktop-database "${entry%/*}"
fi
