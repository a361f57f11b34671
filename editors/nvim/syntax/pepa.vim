if exists('b:current_syntax')
  finish
endif

syntax iskeyword @,48-57,_,',192-255
syntax match pepaOperator /[-+*/=<>|#]/
syntax match pepaNumber /\<\d\+\%(\.\d*\)\=\%([eE][+-]\=\d\+\)\=/
syntax match pepaProcess /\<\u\k*\|"[^"]*"\|\<'[^']*'\+/
syntax match pepaAction /\%((\s*\)\@8<=\%(\l\k*\|'[^']*'\+\)\ze\s*,/
syntax region pepaSet matchgroup=pepaOperator start=/[<{]/ end=/[>};]/ contains=pepaComment,pepaQuoted
syntax match pepaQuoted /\<'[^']*'\+/ contained
syntax keyword pepaConstant infty tau Stop _
syntax match pepaConstant /\<T\ze\s*)/
syntax match pepaComment +\%(//\|%\).*+ contains=@Spell
syntax region pepaComment start=+/\*+ end=+\*/+ contains=@Spell
syntax sync ccomment pepaComment

highlight default link pepaAction Special
highlight default link pepaComment Comment
highlight default link pepaConstant Constant
highlight default link pepaNumber Number
highlight default link pepaOperator Operator
highlight default link pepaProcess Function
highlight default link pepaQuoted pepaAction
highlight default link pepaSet pepaAction

let b:current_syntax = 'pepa'
