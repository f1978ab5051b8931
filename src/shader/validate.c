/* Checks the structure that the back end relies on. Damaged SPIR-V must stop here at the latest, since LLVM
 * aborts on what it cannot handle. The builder has checked the types. */
#include "passes.h"

typedef struct {
    IrShader *shader;
    bool *is_visible; /* by node: a value in scope, or a construct that the walk is inside */
} Validation;

static void require(const Validation *validation, bool holds, const char *rule)
{
    if (!holds)
        ir_fail(validation->shader, "its IR breaks the rule that %s", rule);
}

static void check_operands(const Validation *validation, const IrNode *node)
{
    for (uint32_t i = 0; i < node->operand_count; i++) {
        const IrNode *value = node->operands[i];
        require(validation, value->type != IR_VOID, "operands are values");
        require(validation, value->number < validation->shader->node_count, "nodes are of one generation");
        require(validation, ir_traits(value->op) & IR_LEAF || validation->is_visible[value->number],
                "a value is used where it is visible");
        require(validation, !(ir_traits(value->op) & IR_HAS_COMPONENTS) == (node->op != IR_EXTRACT),
                "components are extracted");
    }
}

static void check_jump(const Validation *validation, const IrNode *jump)
{
    require(validation, !jump->next, "a jump ends its list");
    require(validation,
            jump->op == IR_BREAK ? validation->is_visible[jump->target->number]
                                 : jump->parent == jump->target,
            "a jump is inside its target");
    require(validation, jump->operand_count == jump->target->phi_count, "a jump has a value for each phi");
    for (uint32_t i = 0; i < jump->operand_count; i++)
        require(validation, jump->operands[i]->type == jump->target->phis[i]->type, "a phi has one type");
}

static void show_phis(const Validation *validation, const IrNode *construct, bool visible)
{
    for (uint32_t i = 0; i < construct->phi_count; i++)
        validation->is_visible[construct->phis[i]->number] = visible;
}

static void check_list(const Validation *validation, IrNode *list)
{
    if (list != validation->shader->root && list->op != IR_ITEMS)
        require(validation, list->last && (ir_is_jump(list->last) || list->last->op == IR_LOOP),
                "a list does not fall through");
    ir_for_each (node, list) {
        require(validation, node->parent == list, "a node knows its list");
        check_operands(validation, node);
        if (ir_is_jump(node))
            check_jump(validation, node);
        validation->is_visible[node->number] = true;
        if (ir_is_construct(node)) {
            for (uint32_t i = 0; i < node->phi_count; i++)
                check_operands(validation, node->phis[i]);
            show_phis(validation, node, node->op == IR_LOOP);
            check_list(validation, node);
            show_phis(validation, node, node->op == IR_BLOCK);
            validation->is_visible[node->number] = false;
        }
    }
    ir_for_each (node, list) {
        validation->is_visible[node->number] = false;
        show_phis(validation, node, false);
    }
}

void ir_validate(IrShader *shader)
{
    check_list(&(Validation){shader, IR_NODE_TABLE(shader, bool)}, shader->root);
}
