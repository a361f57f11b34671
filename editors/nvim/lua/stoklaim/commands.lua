--- `:StoklaimCheck` and its siblings. Most hand the cursor's place to the command that a lens would run.
local server = require("stoklaim.server")

local M = {}

---@type table<string, { command: string, description: string }>
local AT_CURSOR = {
  StoklaimCheck = { command = "check", description = "Check the formula at the cursor" },
  StoklaimCheckFile = { command = "checkFile", description = "Check every formula in the file" },
  StoklaimEstimate = { command = "estimate", description = "Estimate the formula at the cursor" },
  StoklaimWitness = { command = "witness", description = "Show why the formula at the cursor fails" },
  StoklaimStep = { command = "step", description = "Step through the model" },
  StoklaimGraph = { command = "graph", description = "List the state graph" },
  StoklaimMeasures = { command = "measures", description = "Show throughputs and utilisations" },
  StoklaimSensitivity = { command = "sensitivity", description = "Rank the rates by their effect" },
}

---@param client vim.lsp.Client
---@param command string
---@param arguments table[]
local function execute(client, command, arguments)
  client:exec_cmd({ title = command, command = "stoklaim." .. command, arguments = arguments })
end

---@param command string
local function execute_at_cursor(command)
  local client = server.clients(0)[1]
  if not client then
    vim.notify("No stoklaim-lsp server runs in this buffer: see :checkhealth stoklaim", vim.log.levels.WARN)
    return
  end
  local cursor = vim.lsp.util.make_position_params(0, client.offset_encoding)
  execute(client, command, { { uri = cursor.textDocument.uri, position = cursor.position } })
end

function M.define()
  for name, entry in pairs(AT_CURSOR) do
    vim.api.nvim_create_user_command(name, function()
      execute_at_cursor(entry.command)
    end, { desc = entry.description })
  end
  vim.api.nvim_create_user_command("StoklaimCancel", function()
    for _, client in ipairs(server.clients()) do
      execute(client, "cancel", {})
    end
  end, { desc = "Cancel all checks" })
  vim.api.nvim_create_user_command("StoklaimRestart", server.restart, { desc = "Restart the server" })
end

return M
