--- Starts, finds and restarts the language server.
local M = {}

local NAME = "stoklaim"

M.filetypes = { "stoklaim", "pepa" }

M.install_advice = "Run `cargo install --locked --path .` in a checkout of stoklaim-lsp, "
  .. "or give its path as `cmd`: see :help stoklaim-settings"

--- The configured program, unless `cmd` is a function.
---@return string?
function M.program()
  local config = vim.lsp.config[NAME]
  local cmd = config and config.cmd
  return type(cmd) == "table" and cmd[1] or nil
end

--- The servers of one buffer, or all of them.
---@param buffer? integer
---@return vim.lsp.Client[]
function M.clients(buffer)
  return vim.lsp.get_clients({ name = NAME, bufnr = buffer })
end

local function report_missing_program()
  local program = M.program()
  if program and vim.fn.executable(program) == 0 then
    vim.notify_once(("%s is not installed. %s"):format(program, M.install_advice), vim.log.levels.WARN)
  end
end

function M.enable()
  local group = vim.api.nvim_create_augroup("stoklaim", {})
  vim.api.nvim_create_autocmd("FileType", {
    group = group,
    pattern = M.filetypes,
    callback = vim.schedule_wrap(report_missing_program),
  })
  -- Not `on_attach`, which a user's own would replace.
  vim.api.nvim_create_autocmd("LspAttach", {
    group = group,
    callback = function(event)
      local client = vim.lsp.get_client_by_id(event.data.client_id)
      if client and client.name == NAME then
        require("stoklaim.refresh").attach(event.buf)
        require("stoklaim.views").reload(vim.uri_from_bufnr(event.buf))
      end
    end,
  })
  vim.lsp.enable(NAME)
end

function M.restart()
  for _, client in ipairs(M.clients()) do
    for buffer in pairs(client.attached_buffers) do
      vim.lsp.buf_detach_client(buffer, client.id)
    end
    client:stop(true)
  end
  -- Setting the file type again starts a server with the present configuration.
  for _, buffer in ipairs(vim.api.nvim_list_bufs()) do
    local filetype = vim.bo[buffer].filetype
    if vim.list_contains(M.filetypes, filetype) then
      vim.bo[buffer].filetype = filetype
    end
  end
end

return M
