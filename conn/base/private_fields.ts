/**
 * A base class that puts its subclass's private fields on an existing object, where
 * nothing else can see them: `new Subclass(object)` gives `object` itself.
 */
export class PrivateFieldsOn {
  constructor(object: object) {
    return object;
  }
}
