if vim.fn.exists("g:loaded_stoklaim") == 1 then
  return
end
vim.g.loaded_stoklaim = true

if vim.fn.has("nvim-0.11") == 0 then
  vim.notify("stoklaim needs Neovim 0.11 or later", vim.log.levels.ERROR)
  return
end

require("stoklaim.commands").define()
require("stoklaim.highlights").define()
require("stoklaim.server").enable()
