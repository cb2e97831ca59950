<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-funbo">
    <comment>FunBo project</comment>
    <sub-class-of type="application/zip"/>
    <icon name="funbo"/>
    <glob pattern="*.funbo"/>
  </mime-type>
</mime-info>
