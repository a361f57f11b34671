--- `:checkhealth stoklaim`
local server = require("stoklaim.server")

local M = {}

---@param program string
local function check_program(program)
  if vim.fn.executable(program) == 0 then
    vim.health.error(program .. " is not installed", server.install_advice)
    return
  end
  local path = vim.fn.exepath(program)
  local version = vim.system({ path, "--version" }, { text = true }):wait(30000)
  if version.code == 0 then
    vim.health.ok(("%s at %s"):format(vim.trim(version.stdout or ""), path))
  else
    vim.health.error(("%s --version failed: %s"):format(path, version.stderr), server.install_advice)
  end
end

function M.check()
  vim.health.start("stoklaim")
  if vim.fn.has("nvim-0.11") == 0 then
    vim.health.error("Neovim 0.11 or later is needed")
    return
  end
  local program = server.program()
  if program then
    check_program(program)
  end
  for extension, filetype in pairs({ sk = "stoklaim", pepa = "pepa" }) do
    if vim.filetype.match({ filename = "model." .. extension }) ~= filetype then
      vim.health.warn((".%s files do not get the file type %s"):format(extension, filetype))
    end
  end
  local clients = server.clients()
  for _, client in ipairs(clients) do
    vim.health.ok(("A server runs for %d buffer(s)"):format(vim.tbl_count(client.attached_buffers)))
  end
  if #clients == 0 then
    vim.health.info("No server runs now; one starts when you open a .sk or .pepa file")
  end
end

return M
