--- Starts, finds, asks and restarts the language server.
local json = require("stoklaim.json")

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

--- Whether an answer is about a buffer's text as it is now.
---@param context lsp.HandlerContext
---@return boolean
function M.is_about_present_text(context)
  local buffer = assert(context.bufnr)
  return vim.lsp.buf_is_attached(buffer, context.client_id)
    and vim.lsp.util.buf_versions[buffer] == context.version
end

--- Asks for a list of things in a buffer's text. An answer that an edit has overtaken is dropped.
---@param buffer integer
---@param method string
---@param params table besides `textDocument`
---@param receive fun(list: any[], context: lsp.HandlerContext)
function M.ask_about_text(buffer, method, params, receive)
  local document = { textDocument = vim.lsp.util.make_text_document_params(buffer) }
  for _, client in ipairs(M.clients(buffer)) do
    client:request(method, vim.tbl_extend("error", params, document), function(failure, list, context)
      if not failure and M.is_about_present_text(context) then
        receive(json.without_nulls(list or {}), context)
      end
    end, buffer)
  end
end

--- A diff or a preview, such as fugitive://…, is a copy of a model. Its imports are not beside it, and a rename
--- must not edit it.
---@param buffer integer
---@return boolean
local function is_file(buffer)
  return vim.api.nvim_buf_is_loaded(buffer)
    and vim.bo[buffer].buftype == ""
    and not vim.api.nvim_buf_get_name(buffer):match("^%a[%w+.-]*://")
end

--- Serves as `root_dir`, which is how a configuration declines a buffer. With no folder, `root_markers` decide.
---@param buffer integer
---@param start fun(root?: string)
function M.start_if_file(buffer, start)
  -- A plugin may set a buffer's file type before its name and its kind.
  vim.schedule(function()
    if is_file(buffer) then
      start()
    end
  end)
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
        require("stoklaim.refresh").attach(event.buf, client.id)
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
