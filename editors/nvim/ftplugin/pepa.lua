require("stoklaim.filetype").set_options()
