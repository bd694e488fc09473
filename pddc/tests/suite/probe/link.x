ENTRY(reset)
SECTIONS {
    .text 0 : { KEEP(*(.vectors)) *(.text*) *(.rodata*) *(.data*) }
    /DISCARD/ : { *(.ARM.exidx*) }
}
