--- What a person does in Neovim, and what they then see.

---@class test.Case
---@field name string
---@field file string
---@field run? string the server's `run` setting
---@field show? string its `show` setting
---@field without_server? boolean
---@field steps fun(editor: test.Editor)

local RUN_LENS = ":lua vim.lsp.codelens.run()<CR>"
local CURSOR_LINE = "vim.fn.getline('.'):match('^%S+ %w+')"

---@type test.Case[]
return {
  {
    name = "the three headline mistakes are underlined",
    file = "mistakes.sk",
    steps = function(editor)
      editor:highlights([[out(\zsitem]], "DiagnosticUnderlineError")
      editor:highlights([[out(T)@self, \zstake]], "DiagnosticUnderlineWarn")
      for line, code in pairs({
        [4] = "unbound-variable",
        [5] = "duplicate-rate-name",
        [6] = "unguarded-recursion",
      }) do
        editor:type(line .. "G")
        editor:sees("mistakes.sk", line .. ",1")
        editor:type(
          ":lua vim.diagnostic.open_float({ prefix = function(found) return found.code .. ' ' end })<CR>"
        )
        editor:sees(code)
      end
      editor:has("vim.diagnostic.get(0, { lnum = 5 })[1].severity", vim.diagnostic.severity.ERROR)
    end,
  },
  {
    name = "hover and go to definition",
    file = "first.sk",
    steps = function(editor)
      editor:attached()
      editor:find("send)")
      editor:type("K")
      editor:sees("0.25")
      editor:find("Server;$\\n\\n")
      editor:type("<C-]>")
      editor:has(CURSOR_LINE, "process Server")
    end,
  },
  {
    name = "a lens shows the probability, and an edit makes it stale",
    file = "virus.sk",
    run = "manual",
    steps = function(editor)
      editor:sees("assert contained", "Check")
      editor:find("assert contained")
      editor:type(RUN_LENS)
      editor:sees("assert contained", "✓ 0.0100528 ≤ 0.2 · 28 states")
      assert(not editor:screen():find("✓ 0.0100528[^\n]*✓ 0.0100528"), "the result is shown twice")
      editor:type(":%s/firewall = 10/firewall = 6/<CR>")
      editor:sees("assert contained", "stale")
      editor:find("assert contained")
      editor:type(":StoklaimCheck<CR>")
      editor:sees("assert contained", "0.0670924 ≤ 0.2")
      editor:type(":StoklaimCheckFile<CR>")
      editor:sees("formula by_10 ", "0.0670924")
    end,
  },
  {
    name = "the probability follows an edit and a restart",
    file = "virus.sk",
    steps = function(editor)
      editor:sees("assert contained", "✓ 0.0100528")
      editor:type(":%s/firewall = 10/firewall = 1/<CR>")
      editor:sees("assert contained", "✗ 0.207647")
      editor:no_longer_sees("0.0100528")
      editor:type(":StoklaimRestart<CR>u")
      editor:has("vim.tbl_map(function(client) return client.id end, vim.lsp.get_clients())", { 2 })
      editor:sees("assert contained", "✓ 0.0100528")
    end,
  },
  {
    name = "a sweep's table floats and follows the model",
    file = "virus.sk",
    steps = function(editor)
      editor:sees("assert contained", "✓ 0.0100528")
      editor:find("sweep spread")
      editor:type(":StoklaimCheck<CR>")
      editor:sees("│", "6", "10", "0.0670924", "│")
      editor:type("Y")
      editor:has([[vim.fn.getreg('"'):match('^firewall,t,') ~= nil]], true)
      editor:type("<C-w>p:%s/{1, 6, 10}/{1, 10}/<CR>")
      editor:no_longer_sees("0.0670924")
      editor:sees("│", "1", "10", "0.207647", "│")
      editor:type(":%s/{1, 10}/{1, 10/<CR>")
      editor:sees("│", "has errors")
      editor:type('<C-w>p"aY')
      editor:sees("There is no current table to copy")
      editor:has("vim.fn.getreg('a')", "")
      editor:type("q")
      editor:no_longer_sees("has errors")
    end,
  },
  {
    name = "the stepper takes, undoes and locates actions",
    file = "courier.sk",
    steps = function(editor)
      editor:attached()
      editor:type(":StoklaimStep<CR>")
      editor:sees("depot :: <PARCEL> | Courier")
      editor:type("<CR>")
      editor:sees("3", "0.75", "out(PARCEL)@home")
      editor:find("0.75")
      editor:type("<CR>")
      editor:sees("home :: <PARCEL>")
      editor:sees("the run ends here")
      editor:type("2u")
      editor:sees("Initial state")
      editor:type("<C-r>")
      editor:sees("State after 1 step")
      editor:type("r")
      editor:sees("State after 2 steps")
      editor:type("u")
      editor:sees("State after 1 step")
      editor:type("gd")
      editor:has(CURSOR_LINE, "process Travelling")
      editor:type("ggO// moved<Esc>")
      editor:sees("// moved")
      editor:type(":sleep 1<CR><C-w>pgd")
      editor:has(CURSOR_LINE, "process Travelling")
      editor:type(":%s/deliver = 3/deliver = 9/<CR>")
      editor:sees("9", "0.9", "out(PARCEL)@home")
    end,
  },
  {
    name = "a witness opens in the stepper",
    file = "courier.sk",
    steps = function(editor)
      editor:sees("assert never_lost", "✗")
      editor:find("assert never_lost")
      editor:type(":StoklaimWitness<CR>")
      editor:sees("State after 2 steps")
      editor:sees("│", 'depot :: <"<b>lost</b>">')
      editor:sees("│", "0.25")
    end,
  },
  {
    name = "the state graph is listed",
    file = "courier.sk",
    steps = function(editor)
      editor:attached()
      editor:type(":StoklaimGraph<CR>")
      editor:sees("depot: out(PARCEL)@home")
    end,
  },
  {
    name = "a running check shows, and can be cancelled",
    file = "endless.sk",
    run = "manual",
    steps = function(editor)
      editor:attached()
      editor:type(":set statusline=[%{v:lua.require'stoklaim'.status()}]<CR>G:StoklaimCheck<CR>")
      editor:sees("[forever")
      editor:sees("formula forever", "Cancel")
      editor:type(":StoklaimCancel<CR>")
      editor:no_longer_sees("[forever")
    end,
  },
  {
    name = "PEPA has highlighting, measures, navigation and diagnostics",
    file = "workshop.pepa",
    steps = function(editor)
      editor:attached()
      editor:highlights("infty", "pepaConstant")
      editor:highlights("plan", "pepaAction")
      editor:type(":StoklaimMeasures<CR>")
      editor:sees("│", "put", "1.4455")
      editor:type("q")
      editor:find([[\.\zsUsing]])
      editor:type("<C-]>")
      editor:has("vim.fn.getline('.'):match('^%w+')", "Using")
      editor:type(":%s/use).Worker/use).Wroker/<CR>")
      editor:highlights("Wroker", "DiagnosticUnderlineError")
      editor:type("GoFull' = ('a b', 1).'99% full';<Esc>")
      editor:highlights([[a \zsb']], "pepaAction")
      editor:highlights([[99% \zsfull]], "pepaProcess")
      editor:type("GoGate = (pass, if Held <lt> 2 then 1 else 0).Gate;<Esc>")
      editor:highlights("then", "pepaKeyword")
    end,
  },
  {
    name = "a hidden file's results follow an edit to its import",
    file = "workshop.sk",
    show = "both",
    steps = function(editor)
      editor:sees("formula jobs", "1.4455", "1.4455")
      editor:type(":edit workshop.pepa<CR>:%s/think = 1.0/think = 2.0/<CR>")
      editor:sees("think = 2.0")
      editor:type(":buffer workshop.sk<CR>")
      editor:sees("formula jobs", "1.68947", "1.68947")
    end,
  },
  {
    name = "StoCCS and pKLAIM show their results",
    file = "clients.sk",
    steps = function(editor)
      editor:sees("formula replies", "1.77679")
      editor:type(":edit race.sk<CR>")
      editor:sees("formula equal_x ", "0.166667")
    end,
  },
  {
    name = "health and help",
    file = "first.sk",
    steps = function(editor)
      editor:attached()
      editor:type(":checkhealth stoklaim<CR>")
      editor:sees("OK", "stoklaim-lsp 0.")
      editor:sees("OK", "A server runs")
      editor:type(":silent! helptags ALL | help stoklaim-stepper<CR>")
      editor:sees("The stepper shows a state")
    end,
  },
  {
    name = "with no server there is advice, highlighting and indenting",
    file = "first.sk",
    without_server = true,
    steps = function(editor)
      editor:sees("stoklaim-lsp is not installed", "cargo install")
      editor:type("<Esc>")
      editor:highlights("P=?", "stoklaimLogic")
      editor:highlights("^process", "stoklaimDeclaration")
      editor:type("Goprocess P = sum k in 1..2 {<CR>busy(k)<CR>};<CR>rate r = 1;<Esc>gcc")
      editor:has("vim.fn.getline(12, 14)", { "  busy(k)", "};", "// rate r = 1;" })
      editor:type("Go<C-u>process Up = (kill(Job(1))@self & flush@self, erlang(2, 1) when P@self);<Esc>")
      for _, word in ipairs({ "kill", "flush", "when" }) do
        editor:highlights(word, "stoklaimKeyword")
      end
      editor:highlights("erlang", "stoklaimFunction")
    end,
  },
}
