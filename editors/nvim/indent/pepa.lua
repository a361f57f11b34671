require("stoklaim.filetype").set_indent()
