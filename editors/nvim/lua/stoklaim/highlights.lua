--- The plugin's highlight groups. A colour scheme or the user may define each of them instead.
local M = {}

local LINKS = {
  StoklaimAnswer = "DiagnosticInfo",
  StoklaimPassed = "DiagnosticOk",
  StoklaimFailed = "DiagnosticError",
  StoklaimStale = "Comment",
}

function M.define()
  for group, link in pairs(LINKS) do
    vim.api.nvim_set_hl(0, group, { default = true, link = link })
  end
end

--- A link follows the colour scheme but cannot add an attribute, so the bold is a group of its own underneath.
---@param group string
---@return string[]
function M.bold(group)
  return { "@markup.strong", group }
end

return M
