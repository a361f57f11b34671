vim.filetype.add({ extension = { sk = "stoklaim", pepa = "pepa" } })
