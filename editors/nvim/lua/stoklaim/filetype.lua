--- Comment and indent settings, which .sk and .pepa files share.
local M = {}

function M.set_options()
  vim.bo.commentstring = "// %s"
  vim.bo.comments = "s1:/*,mb:*,ex:*/,://" .. (vim.bo.filetype == "pepa" and ",:%" or "")
  vim.bo.expandtab = true
  vim.bo.shiftwidth = 2
  vim.bo.softtabstop = -1
  vim.opt_local.iskeyword:append("'")
  vim.opt_local.formatoptions:remove("t")
  vim.opt_local.formatoptions:append("croql")
  vim.b.undo_ftplugin = "setlocal cms< com< et< sw< sts< isk< fo<"
end

function M.set_indent()
  vim.bo.indentexpr = "v:lua.require'stoklaim.filetype'.indent(v:lnum)"
  vim.bo.indentkeys = "0},0),0],!^F,o,O"
  vim.b.undo_indent = "setlocal indentexpr< indentkeys<"
end

---@param number integer
---@return string
local function code_on(number)
  local line = vim.fn.getline(number) --[[@as string]]
  line = line:gsub('"[^"]*"', '""'):gsub("/%*.-%*/", ""):gsub("//.*", "")
  line = line:gsub("/%*.*", ""):gsub("^%s*%*[%s/].*", "")
  return vim.trim(vim.bo.filetype == "pepa" and (line:gsub("%%.*", "")) or line)
end

--- A declaration starts in the first column, and goes on one level deeper for each open bracket.
---@param number integer
---@return integer
function M.indent(number)
  local depth, continues = 0, false
  for above = number - 1, 1, -1 do
    local code = code_on(above)
    if vim.endswith(code, ";") then
      break
    end
    continues = continues or code ~= ""
    depth = depth + #code:gsub("[^({[]", "") - #code:gsub("[^)}%]]", "")
  end
  if not continues then
    return 0
  end
  if code_on(number):match("^[)}%]]") then
    return math.max(depth - 1, 0) * vim.fn.shiftwidth()
  end
  return math.max(depth, 1) * vim.fn.shiftwidth()
end

return M
