export interface FactorTables {
  passkeys: { id: string; user_id: string };
}
