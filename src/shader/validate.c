/* Checks the structure that the back end relies on. Damaged SPIR-V must stop here at the latest, since LLVM
 * aborts on what it cannot handle. The builder has checked the types. A value's `open` says it is visible. */
#include "passes.h"

static void require(IrShader *shader, bool holds, const char *rule)
{
    if (!holds)
        ir_fail(shader, "its IR breaks the rule that %s", rule);
}

static void check_operands(IrShader *shader, const IrNode *node)
{
    for (uint32_t i = 0; i < node->operand_count; i++) {
        const IrNode *value = node->operands[i];
        require(shader, value->type != IR_VOID, "operands are values");
        require(shader, ir_traits(value->op) & IR_LEAF || value->open, "a value is used where it is visible");
        require(shader, (value->op == IR_LOAD || value->op == IR_IMAGE) == (node->op == IR_EXTRACT),
                "components are extracted");
    }
}

static void check_jump(IrShader *shader, const IrNode *jump)
{
    require(shader, !jump->next, "a jump ends its list");
    require(shader, jump->op == IR_BREAK ? ir_is_inside(jump, jump->target) : jump->parent == jump->target,
            "a jump is inside its target");
    require(shader, jump->operand_count == jump->target->phi_count, "a jump has a value for each phi");
    for (uint32_t i = 0; i < jump->operand_count; i++)
        require(shader, jump->operands[i]->type == jump->target->phis[i]->type, "a phi has one type");
}

static void show_phis(const IrNode *construct, bool visible)
{
    for (uint32_t i = 0; i < construct->phi_count; i++)
        construct->phis[i]->open = visible;
}

static void check_list(IrShader *shader, IrNode *list)
{
    if (list != shader->root && list->op != IR_ITEMS)
        require(shader, list->last && (ir_is_jump(list->last) || list->last->op == IR_LOOP),
                "a list does not fall through");
    ir_for_each (node, list) {
        require(shader, node->parent == list, "a node knows its list");
        check_operands(shader, node);
        if (ir_is_jump(node))
            check_jump(shader, node);
        if (ir_is_construct(node)) {
            for (uint32_t i = 0; i < node->phi_count; i++)
                check_operands(shader, node->phis[i]);
            show_phis(node, node->op == IR_LOOP);
            check_list(shader, node);
            show_phis(node, node->op == IR_BLOCK);
        }
        node->open = true;
    }
    ir_for_each (node, list) {
        node->open = false;
        show_phis(node, false);
    }
}

void ir_validate(IrShader *shader)
{
    check_list(shader, shader->root);
}
