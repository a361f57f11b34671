--- The plugin's highlight groups. A colour scheme or the user may define each of them instead.
local M = {}

--- Each group takes its colour from a standard one. A link could not add the bold.
local BOLD = {
  StoklaimAnswer = "DiagnosticInfo",
  StoklaimPassed = "DiagnosticOk",
  StoklaimFailed = "DiagnosticError",
}

local function define()
  for group, source in pairs(BOLD) do
    local colour = vim.api.nvim_get_hl(0, { name = source, link = false })
    vim.api.nvim_set_hl(0, group, { default = true, bold = true, fg = colour.fg, ctermfg = colour.ctermfg })
  end
  vim.api.nvim_set_hl(0, "StoklaimStale", { default = true, link = "Comment" })
end

function M.enable()
  local group = vim.api.nvim_create_augroup("stoklaim.highlights", {})
  vim.api.nvim_create_autocmd("ColorScheme", { group = group, callback = define })
  define()
end

return M
