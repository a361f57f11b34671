--- The plugin's public functions. It needs no setup call.
local M = {}

---@type table<integer, string?> what each server is checking
local running = {}

--- The running check, for a status line; empty if there is none.
---@return string
function M.status()
  for id, text in pairs(running) do
    if vim.lsp.get_client_by_id(id) then
      return text
    end
  end
  return ""
end

---@param status { running: boolean, text: string }
---@param context lsp.HandlerContext
function M.on_status(_, status, context)
  running[context.client_id] = status.running and status.text or nil
  vim.cmd("redrawstatus!")
end

return M
