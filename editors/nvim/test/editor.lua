--- A real Neovim with the plugin, run in a terminal: keys go in, and the screen is read back.

--- Generous, because only a failing test waits this long.
local PATIENCE_MS = tonumber(vim.env.PATIENCE_MS) --[[@as integer?]] or 120000
local PLUGIN = vim.fn.getcwd()

---@class test.Editor
---@field terminal integer
---@field job integer
---@field remote integer
local Editor = {}
Editor.__index = Editor

---@param what string
---@param condition fun(): any
local function wait(what, condition)
  local met = vim.wait(PATIENCE_MS, function()
    return not not condition()
  end, 50)
  assert(met, "timed out waiting for " .. what)
end

---@param target string
---@param name string
local function link(target, name)
  assert(vim.system({ "ln", "-s", target, name }):wait().code == 0)
end

--- Installs the plugin as a package, with no configuration at all.
---@param file string
---@param options? { run?: string, show?: string, without_server?: boolean }
---@return test.Editor
function Editor.open(file, options)
  options = options or {}
  local home = vim.fn.tempname()
  local socket, bin = home .. "/socket", home .. "/bin"
  vim.fn.mkdir(bin, "p")
  vim.fn.mkdir(home .. "/nvim/site/pack/test/start", "p")
  link(PLUGIN, home .. "/nvim/site/pack/test/start/stoklaim")
  if not options.without_server then
    link(vim.env.STOKLAIM_LSP, bin .. "/stoklaim-lsp")
  end
  -- A slow machine must not run out of the automatic checks' time.
  local settings = vim.inspect(
    { stoklaim = { run = options.run, show = options.show, budget = { seconds = 100 } } },
    { newline = " " }
  )
  local configure = ("lua vim.lsp.config('stoklaim', { settings = %s })"):format(settings)

  vim.cmd.enew()
  local job = vim.fn.jobstart({ vim.v.progpath, "-n", "--listen", socket, "--cmd", configure, file }, {
    term = true,
    cwd = vim.env.MODELS,
    env = { XDG_CONFIG_HOME = home, XDG_DATA_HOME = home, XDG_STATE_HOME = home, PATH = bin },
  })
  local self = setmetatable({ terminal = vim.api.nvim_get_current_buf(), job = job, remote = 0 }, Editor)
  self:sees(options.without_server and "stoklaim-lsp" or file)
  self.remote = vim.fn.sockconnect("pipe", socket, { rpc = true })
  return self
end

---@return string
function Editor:screen()
  return table.concat(vim.api.nvim_buf_get_lines(self.terminal, 0, -1, false), "\n")
end

---@param keys string # in the notation of mappings
function Editor:type(keys)
  vim.rpcrequest(self.remote, "nvim_input", keys)
end

--- Puts the cursor on the first match of a Vim pattern.
---@param pattern string
function Editor:find(pattern)
  self:type(("gg0:call search('%s', 'c')<CR>"):format((pattern:gsub("<", "<lt>"))))
end

--- Waits for a line of the screen that holds all these texts, in order.
---@param ... string
function Editor:sees(...)
  local pattern = table.concat(vim.tbl_map(vim.pesc, { ... }), "[^\n]-")
  wait(table.concat({ ... }, " … "), function()
    return self:screen():find(pattern)
  end)
end

---@param text string
function Editor:no_longer_sees(text)
  wait(text .. " to go", function()
    return not self:screen():find(text, 1, true)
  end)
end

--- Waits until a Lua expression has this value inside the editor, for what the screen's text does not tell.
---@param expression string
---@param expected any
function Editor:has(expression, expected)
  local actual
  local met = pcall(wait, expression, function()
    local mode = vim.rpcrequest(self.remote, "nvim_get_mode") --[[@as any]]
    -- At a hit-enter prompt the editor would never answer.
    if mode.blocking then
      return false
    end
    actual = vim.rpcrequest(self.remote, "nvim_exec_lua", "return " .. expression, {})
    return vim.deep_equal(actual, expected)
  end)
  assert(met, ("%s is %s, not %s"):format(expression, vim.inspect(actual), vim.inspect(expected)))
end

--- Waits until the first match of a Vim pattern is drawn with this highlight group.
---@param pattern string
---@param group string
function Editor:highlights(pattern, group)
  local inspect = [[(function(at)
    local found = vim.inspect_pos(0, at[1] - 1, at[2] - 1)
    return vim.iter({ found.syntax, found.semantic_tokens, found.extmarks }):flatten():any(function(item)
      return (item.hl_group or item.opts.hl_group) == %q
    end)
  end)(vim.fn.searchpos(%q, "cnw"))]]
  self:has(inspect:format(group, pattern), true)
end

--- Waits until a lens, a hint or a pane's line that holds this text has this highlight group, in any window.
---@param text string
---@param group string
function Editor:draws(text, group)
  local groups = [[(function(text)
    local found = {}
    for _, buffer in ipairs(vim.fn.tabpagebuflist()) do
      for _, mark in ipairs(vim.api.nvim_buf_get_extmarks(buffer, -1, 0, -1, { details = true })) do
        local is_pane = vim.bo[buffer].buftype == "nofile"
        local line = is_pane and { vim.fn.getbufoneline(buffer, mark[2] + 1), mark[4].hl_group or "Normal" }
        for _, chunk in ipairs(mark[4].virt_text or { line or nil }) do
          if chunk[1]:find(text, 1, true) then
            found[vim.iter({ chunk[2] }):flatten():last()] = true
          end
        end
      end
    end
    return found
  end)(%q)]]
  self:sees(text)
  self:has(groups:format(text), { [group] = true })
end

--- Waits until the screen holds this text exactly once.
---@param text string
function Editor:sees_once(text)
  wait(text .. " once", function()
    return #vim.split(self:screen(), text, { plain = true }) == 2
  end)
end

--- Waits for the server, before a command that needs it.
function Editor:attached()
  self:has("#vim.lsp.get_clients({ bufnr = 0 })", 1)
end

function Editor:close()
  vim.fn.jobstop(self.job)
  vim.fn.jobwait({ self.job }, PATIENCE_MS)
end

return Editor
